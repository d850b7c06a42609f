package site

import (
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// maxField is far above any use. A password's own limit has a friendlier refusal.
const maxField = 4096

// A step names a screen, and the section of its texts.
type step string

// A screen is one form.
type screen struct {
	fields []field
	// open marks a form that is rationed for each address.
	open bool
	// prepare adds what depends on the account.
	prepare func(*journey, *form) error
	submit  func(*journey) error
	// poll runs when the page is loaded, and may move on.
	poll func(*journey) error
}

// A field is one input. Its name is also the key of its label and hint.
type field struct {
	Name, Type, Autocomplete, InputMode string
	Hint, Optional, ReadOnly            bool
	Value                               string
	secret                              bool // is never put back in the page
}

var (
	usernameField    = field{Name: "username", Type: "text", Autocomplete: "username"}
	passwordField    = field{Name: "password", Type: "password", Autocomplete: "current-password", secret: true}
	newPasswordField = field{Name: "new-password", Type: "password", Autocomplete: "new-password", Hint: true, secret: true}
	repeatField      = field{Name: "repeat-password", Type: "password", Autocomplete: "new-password", secret: true}
	smsField         = field{Name: "sms-code", Type: "text", Autocomplete: "one-time-code", InputMode: "numeric", secret: true}
	codeField        = field{Name: "code", Type: "text", Autocomplete: "off", Hint: true, secret: true}
	bsnField         = field{Name: "bsn", Type: "text", Autocomplete: "off", InputMode: "numeric"}
	emailField       = field{Name: "email", Type: "email", Autocomplete: "email", Hint: true}
	phoneField       = field{Name: "phone", Type: "tel", Autocomplete: "tel", Hint: true}
)

func optional(f field) field {
	f.Optional = true
	return f
}

// A form is a screen as the template sees it.
type form struct {
	Step    step
	Text    string // the section of its texts
	Value   string // for in its introduction
	Problem string
	Insurer bool
	Danger  bool
	Fields  []field

	Others       []api.Means // second factors to use instead
	Resend, Skip bool
	Back, Cancel bool
	Links        []string

	LastUse *api.AccountLogin
	QR      *qr
}

type qr struct {
	Link        string
	Image, Open template.URL
}

// showUsername puts the username first, by which a password manager files the password.
func (f *form) showUsername(username string) {
	shown := usernameField
	shown.Value, shown.ReadOnly = username, true
	f.Fields = slices.Insert(f.Fields, 0, shown)
}

func (j *journey) show(reason refusal.Reason) (err error) {
	screen := j.site.screens[j.Step]
	f := form{
		Step: j.Step, Text: string(j.Step), Fields: slices.Clone(screen.fields), Insurer: j.book.Policy().Insurer(),
		Back: j.login != nil, Cancel: j.login != nil || j.change != nil || j.Step == stepCredentials,
	}
	if screen.prepare != nil {
		if err := screen.prepare(j, &f); err != nil {
			return err
		}
	}
	for i, field := range f.Fields {
		if step(j.Field("step")) == j.Step && !field.secret && !field.ReadOnly {
			f.Fields[i].Value = j.Field(field.Name)
		}
	}
	if reason != "" {
		if f.Problem, err = j.site.config.Refusals.Explain(j.Lang, reason); err != nil {
			return err
		}
	}
	if f.QR != nil && j.Reload {
		j.Refresh(3 * time.Second)
	}
	return j.Show("form", f)
}

// submit deals with the buttons that many screens have, and checks the form for the rest.
func (j *journey) submit(screen screen) error {
	switch use := api.Means(j.Field("use")); {
	case j.Field("cancel") != "":
		return j.cancel()
	case j.login != nil && j.Field("back") != "":
		return j.redeem(api.OtherMeans, api.Proof{})
	case use != "" && (j.login != nil || j.change != nil):
		return j.switchTo(use)
	case screen.open && !j.site.openForms.Allow(j.visitor().Address):
		return pages.ErrBusy
	}
	for _, f := range screen.fields {
		switch value := j.Field(f.Name); {
		case len(value) > maxField:
			return pages.ErrBadForm
		case strings.TrimSpace(value) == "" && !f.Optional && j.Field("skip")+j.Field("resend") == "":
			return refusal.Incomplete
		}
	}
	return screen.submit(j)
}

func (j *journey) cancel() error {
	switch {
	case j.login != nil:
		return j.redeem(api.Cancelled, api.Proof{})
	case j.change != nil:
		j.end()
		return j.Redirect(j.change.Return)
	}
	j.restart()
	return nil
}

package issuer

import (
	"errors"
	"net/http"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/polymorph"
)

// The citizen's pages. Letters name the first.
const (
	HomePath     = "/card"
	ActivatePath = HomePath + "/activate"
	UnblockPath  = HomePath + "/unblock"

	returnPath    = HomePath + "/return"
	activatedPath = HomePath + "/activated"
	codePath      = HomePath + "/unblock/code"
	revokePath    = HomePath + "/revoke"
	pukPath       = HomePath + "/puk"
)

const (
	visitCookie = "visit"

	// From one address. Each form leaves a row or an audit record.
	formsPerSecond = 5
	formsAtOnce    = 200
)

var (
	errVisitOver   = pages.Problem{Status: http.StatusGone, Text: "visit_over"}
	errUnknownCard = pages.Problem{Status: http.StatusForbidden, Text: "unknown_card"}
)

// Routes serves the citizen's pages.
func (i *Issuer) Routes(mux *http.ServeMux) {
	page := func(name string) pages.Handler {
		return func(v *pages.Visit) error { return v.Show(name, form{TestURL: i.config.TestURL}) }
	}
	for path, show := range map[string]pages.Handler{
		HomePath: page("home"), ActivatePath: page("activate"), UnblockPath: page("unblock"),
		revokePath: page("revoke"), pukPath: page("puk"),
		returnPath: i.receive, activatedPath: i.showActivated, codePath: i.showCode,
	} {
		mux.Handle("GET "+path, i.pages.Handle(show))
	}
	for path, submit := range map[string]pages.Handler{
		ActivatePath: i.sendToReader(api.DoorActivateCard), UnblockPath: i.sendToReader(api.DoorUnblockCard),
		activatedPath: i.inviteHolder, codePath: i.submitCode, revokePath: i.submitRevoke, pukPath: i.submitPUK,
	} {
		mux.Handle("POST "+path, i.pages.Handle(func(v *pages.Visit) error {
			if !i.forms.Allow(web.Address(v.R)) {
				return pages.ErrBusy
			}
			return submit(v)
		}))
	}
}

// A form is what each of the pages shows.
type form struct {
	Card    api.Card
	BSN     string // as typed
	Number  string
	Problem string // the key of a text
	TestURL string
	Sent    bool // a letter is on its way
	Invite  bool // an account is on offer
}

func visitor(v *pages.Visit) actor { return actor{holder, api.VisitorOf(v.R)} }

// explain shows a form again with the reason of a refusal.
func explain(v *pages.Visit, page string, f form, err error) error {
	switch {
	case errors.Is(err, errLockedOut):
		f.Problem = "refused.locked_out"
	case errors.Is(err, errWrongCode):
		f.Problem = page + ".wrong"
	case errors.Is(err, errTooSoon):
		f.Problem = "refused.too_soon"
	case !errors.Is(err, api.ErrNotAllowed):
		return err
	}
	return v.ShowStatus(http.StatusForbidden, page, f)
}

func (i *Issuer) sendToReader(door api.DoorName) pages.Handler {
	return func(v *pages.Visit) error {
		browser, ticket, err := i.beginVisit(v.Context(), door)
		if err != nil {
			return err
		}
		v.SetCookie(visitCookie, browser, HomePath, 0)
		return v.Redirect(i.config.ReaderURL + "?ticket=" + string(ticket))
	}
}

// receive takes the browser back from eid. A card that cannot be activated is
// explained by the next page, which shows its state.
func (i *Issuer) receive(v *pages.Visit) error {
	door, id, err := i.comeBack(v.Context(), v.Cookie(visitCookie), token.Token(v.R.URL.Query().Get("code")))
	switch {
	case errors.Is(err, errNoVisit):
		return errVisitOver
	case err != nil:
		return err
	case id == "":
		return errors.Join(errUnknownCard, i.refused(v.Context(), i.event(visitor(v), api.ActionUpdate, "", string(door)), errNoCard))
	case door == api.DoorUnblockCard:
		return v.Redirect(i.config.URL + codePath)
	}
	if _, err := i.take(v.Context(), visitor(v), id, stepActivate, nil); err != nil && !errors.Is(err, api.ErrNotAllowed) {
		return err
	}
	return v.Redirect(i.config.URL + activatedPath)
}

func (i *Issuer) shownForm(v *pages.Visit, door api.DoorName) (form, error) {
	card, err := i.shown(v.Context(), v.Cookie(visitCookie), door)
	if errors.Is(err, errNoCard) {
		err = errVisitOver
	}
	return form{Card: card}, err
}

// showActivated ends an activation. For as long as the visit lasts, the browser
// is known to be the card holder's.
func (i *Issuer) showActivated(v *pages.Visit) error {
	f, err := i.shownForm(v, api.DoorActivateCard)
	if err != nil {
		return err
	}
	f.Invite = i.accounts != nil && f.Card.State() == api.CardActive
	v.Leaves = f.Invite
	return v.Show("activated", f)
}

func (i *Issuer) showCode(v *pages.Visit) error {
	f, err := i.shownForm(v, api.DoorUnblockCard)
	if err != nil {
		return err
	}
	return v.Show("code", f)
}

func (i *Issuer) submitCode(v *pages.Visit) error {
	f, err := i.shownForm(v, api.DoorUnblockCard)
	if err != nil {
		return err
	}
	var card api.Card
	send := v.Field("send") != ""
	if send {
		card, err = i.take(v.Context(), visitor(v), f.Card.ID, api.StepSendUnblockCode, nil)
	} else {
		card, err = i.unblock(v.Context(), visitor(v), f.Card.ID, v.Field("code"))
	}
	if err != nil {
		return explain(v, "code", f, err)
	}
	return v.Show("code", form{Card: card, Sent: send})
}

func (i *Issuer) submitRevoke(v *pages.Visit) error {
	f := form{BSN: v.Field("bsn")}
	bsn, err := polymorph.ParseBSN(digitsOf(f.BSN))
	switch {
	case err != nil:
		f.Problem = "refused.bsn"
	case len(digitsOf(v.Field("code"))) != revocationDigits:
		f.Problem = "revoke.length"
	case v.Field("final") == "":
		f.Problem = "revoke.confirm"
	}
	if f.Problem != "" {
		return v.ShowStatus(http.StatusUnprocessableEntity, "revoke", f)
	}
	if f.Card, err = i.revokeByCode(v.Context(), visitor(v), bsn, v.Field("code")); err != nil {
		return explain(v, "revoke", f, err)
	}
	return v.ShowOnce("revoked", f)
}

func (i *Issuer) submitPUK(v *pages.Visit) error {
	f := form{BSN: v.Field("bsn"), Number: v.Field("number")}
	bsn, err := polymorph.ParseBSN(digitsOf(f.BSN))
	if err != nil {
		f.Problem = "refused.bsn"
		return v.ShowStatus(http.StatusUnprocessableEntity, "puk", f)
	}
	if err := i.requestPUK(v.Context(), visitor(v), bsn, f.Number); err != nil {
		return explain(v, "puk", f, err)
	}
	return v.Show("puk", form{Sent: true})
}

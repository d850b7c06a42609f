// Package site is the pages of accounts.
//
// Each thing that a citizen comes to do is a journey (journey.go) at one URL,
// through screens that are described as data (screen.go). Where it has got to is
// in a sealed cookie, so any replica can show the next screen. The rules are
// all in package book.
package site

import (
	"embed"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

//go:embed pages
var files embed.FS

// Where the journeys are.
const (
	LoginPath        = "/accounts/login"
	applyPath        = "/accounts/apply"
	activatePath     = "/accounts/activate"
	recoverPath      = "/accounts/recover"
	recoveryCodePath = "/accounts/recover/code"
	changePath       = "/accounts/change"
)

const (
	lifetime = 15 * time.Minute // of a link, and of a journey that stands still

	// For forms that store something or ask the registry before anyone has shown
	// a means: from one address, which may be a library's.
	openFormsASecond = 5
	openFormsAtOnce  = 60
)

var errLinkOver = pages.Problem{Status: http.StatusGone, Text: "link-over"}

// Config is what the pages are given.
type Config struct {
	URL, AppURL string
	Site        *pages.Site
	Refusals    refusal.Texts
}

// A Site serves the pages.
type Site struct {
	config    Config
	book      *book.Book
	gateway   api.Tickets
	now       func() time.Time
	pages     *pages.Set
	key       *vault.Key
	openForms *web.Limiter
	screens   map[step]screen
}

// Open loads the pages.
func Open(h *home.Home, config Config, b *book.Book, gateway api.Tickets) (s *Site, err error) {
	s = &Site{
		config: config, book: b, gateway: gateway, now: h.Now,
		openForms: web.NewLimiter(openFormsASecond, openFormsAtOnce, h.Now), screens: map[step]screen{},
	}
	for _, screens := range []map[step]screen{loginScreens, appScreens, applyScreens, recoveryScreens, changeScreens} {
		maps.Copy(s.screens, screens)
	}
	if s.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	s.key, err = h.Vault.Key("journeys")
	return s, err
}

// Routes serves the pages.
func (s *Site) Routes(mux *http.ServeMux) {
	for path, begin := range map[string]func(*journey) error{
		LoginPath:        beginLogin,
		changePath:       beginChange,
		applyPath:        beginApplication,
		activatePath:     beginAt(stepActivate),
		recoverPath:      beginAt(stepRecover),
		recoveryCodePath: beginAt(stepRecoveryCode),
	} {
		handler := s.pages.Handle(func(v *pages.Visit) error { return s.serve(v, begin) })
		mux.Handle("GET "+path, handler)
		mux.Handle("POST "+path, handler)
	}
}

type pass[T any] struct {
	Path    string
	Expires time.Time
	Value   T
}

// link returns the URL of a journey that carries a value, sealed.
func link[T any](s *Site, path string, value T) (string, error) {
	plain, err := json.Marshal(pass[T]{path, s.now().Add(lifetime), value})
	return s.config.URL + path + "?pass=" + base64.RawURLEncoding.EncodeToString(s.key.Seal(plain)), err
}

// carried returns the value in the URL of a journey.
func carried[T any](j *journey) (value T, err error) {
	var p pass[T]
	sealed, err := base64.RawURLEncoding.DecodeString(j.R.URL.Query().Get("pass"))
	if err != nil {
		return value, errLinkOver
	}
	plain, err := j.site.key.Open(sealed)
	if err != nil || json.Unmarshal(plain, &p) != nil || p.Path != j.R.URL.Path || !j.site.now().Before(p.Expires) {
		return value, errLinkOver
	}
	return p.Value, nil
}

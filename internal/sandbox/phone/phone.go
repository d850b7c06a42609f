// Package phone shows each test citizen's app on a page in the shape of a phone.
//
// The page runs the client of "sluier app", on the same files, against the
// scheme over HTTP. Unlike a real app it takes the PIN to a server, which is why
// it exists in the sandbox only.
package phone

import (
	"embed"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync"

	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/pca/advice"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed pages
var files embed.FS

const maxTANFile = 4 << 10

// An Owner is a test citizen.
type Owner struct {
	BSN                 polymorph.BSN
	Name, Username, PIN string
	AppFile, TANFile    string
}

// Path returns the page of the owner's phone.
func (o Owner) Path() string { return scheme.PhonePath + "/" + o.Username }

// Config is what the phones are given.
type Config struct {
	URL    string // of the sandbox
	Site   *pages.Site
	Log    *slog.Logger
	Wallet *wallet.Wallet
	Owners []Owner
}

type phones struct {
	Config
	turn sync.Mutex // an app's file is for one visit at a time
}

// Routes serves the pages.
func Routes(mux *http.ServeMux, config Config) error {
	set, err := config.Site.Load("phone", files, config.Log)
	if err != nil {
		return err
	}
	p := &phones{Config: config}
	mux.Handle("GET "+scheme.PhonePath, set.Handle(func(v *pages.Visit) error { return v.Show("owners", p.Owners) }))
	mux.Handle("GET "+scheme.PhonePath+"/open", set.Handle(p.open))
	mux.Handle("GET "+scheme.PhonePath+"/{username}", set.Handle(p.visit))
	mux.Handle("POST "+scheme.PhonePath+"/{username}", set.Handle(p.visit))
	return nil
}

// open stands in for the system that hands a link to the app on the same device.
func (p *phones) open(v *pages.Visit) error {
	link, err := appauth.ParseLink(v.R.URL.Query().Get("link"))
	if err != nil {
		return pages.ErrBadRequest.With(err.Error())
	}
	for _, owner := range p.Owners {
		if a, err := app.Open(owner.AppFile); err == nil && a.PairingCode() == link.Code {
			return v.Redirect(owner.Path() + "?link=" + url.QueryEscape(link.Text()))
		}
	}
	return pages.Problem{Status: http.StatusNotFound, Text: "unpaired"}
}

// A screen is what a phone shows.
type screen struct {
	Owner
	Status   appauth.Status // zero without a registration
	Pairing  appauth.PairingCode
	Question *app.Question
	Cards    []wallet.Entry
	TANs     string

	Done       string // the key of a text
	OwnProblem string // likewise
	Problem    string
}

func (p *phones) visit(v *pages.Visit) error {
	i := slices.IndexFunc(p.Owners, func(o Owner) bool { return o.Username == v.R.PathValue("username") })
	if i < 0 {
		return pages.ErrNotFound
	}
	p.turn.Lock()
	defer p.turn.Unlock()
	a, err := app.Open(p.Owners[i].AppFile)
	if err != nil {
		return err
	}
	a.URL, a.Language, a.Transport = p.URL, string(v.Lang), p.Wallet.Inward()
	s := &screen{Owner: p.Owners[i]}
	if s.Cards, err = p.Wallet.List(v.Context()); err != nil {
		return err
	}
	s.Cards = slices.DeleteFunc(s.Cards, func(e wallet.Entry) bool { return e.BSN != s.BSN })
	if tans, err := text.ReadFile(s.TANFile, maxTANFile); err == nil {
		s.TANs = string(tans)
	}

	if err := s.explain(v.Lang, s.act(v, a)); err != nil {
		return err
	}
	if a.Registered() {
		s.Status, err = a.Status(v.Context())
	}
	if err := s.explain(v.Lang, err); err != nil {
		return err
	}
	s.Pairing = a.PairingCode()
	return v.Show("phone", s)
}

var ownProblems = map[error]string{
	app.ErrPINForm: "pin-form", app.ErrEasyPIN: "easy-pin", app.ErrNotPaired: "not-paired",
	app.ErrNotRegistered: "not-registered", app.ErrRegistered: "registered", appauth.ErrLink: "link",
}

// explain puts a refusal on the screen, and returns any other error.
func (s *screen) explain(lang pages.Language, err error) error {
	for own, key := range ownProblems {
		if errors.Is(err, own) {
			s.OwnProblem = key
			return nil
		}
	}
	if problem, ok := errors.AsType[*appauth.Problem](err); ok {
		s.Problem = problem.Detail
		return nil
	}
	if refusal, ok := errors.AsType[*pca.Refusal](err); ok {
		s.Problem, err = advice.For(lang, *refusal)
	}
	return err
}

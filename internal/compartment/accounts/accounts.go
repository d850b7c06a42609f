// Package accounts holds passwords, SMS codes, TAN lists and apps (DigiD Kern).
// An account has a PIP and never a BSN, and a login here is never told the provider.
//
// This package only puts the parts together:
//
//	book      the accounts and all their rules
//	site      the pages
//	appapi    the app's JSON API
//	post      mail, text messages, letters and reports, through the outbox
//	password  Argon2id, and what makes a password weak
//	code      the codes that people copy
//	refusal   why the answer is no, in two languages
package accounts

import (
	"context"
	"net/http"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/appapi"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/site"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// LoginPath is the page to which the gateway sends a browser with a ticket.
const LoginPath = site.LoginPath

// Config is what the compartment is given.
type Config struct {
	book.Config
	Site *pages.Site
	// AppURL is a page that opens the app, with the link in its query parameter
	// "link". Without it, the link itself does.
	AppURL string
}

// Peers are the compartments that accounts calls.
type Peers struct {
	book.Peers
	Gateway api.Tickets
}

// A Service is the compartment.
type Service struct {
	*book.Book
	*site.Site
	app http.Handler
}

var _ interface {
	api.SelfService
	api.AccountDesk
	api.Invitations
} = Service{}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (*Service, error) {
	b, err := book.Open(ctx, h, config.Config, peers.Peers)
	if err != nil {
		return nil, err
	}
	refusals, err := refusal.LoadTexts(b.Policy().LockOut)
	if err != nil {
		return nil, err
	}
	s, err := site.Open(h, site.Config{URL: config.URL, AppURL: config.AppURL, Site: config.Site, Refusals: refusals}, b, peers.Gateway)
	if err != nil {
		return nil, err
	}
	return &Service{b, s, appapi.New(h, b, refusals)}, nil
}

// Routes serves the pages and the app's API.
func (s Service) Routes(mux *http.ServeMux) {
	s.Site.Routes(mux)
	for _, method := range []string{"GET ", "POST "} {
		mux.Handle(method+appapi.Path, s.app)
	}
}

// Package accounts holds usernames and passwords (DigiD Kern). An account has
// a PIP and never a BSN, and a login here is never told the provider.
package accounts

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations pages
var files embed.FS

// LoginPath is the page to which the gateway sends a browser with a ticket.
const LoginPath = "/accounts/login"

// Config is what the compartment is given.
type Config struct {
	Site       *pages.Site
	Ring       *polymorph.KeyRing // of [api.AccountsParty]
	SchemeKeys *polymorph.SchemeKeys
}

// Peers are the compartments that accounts calls.
type Peers struct {
	Gateway     api.Tickets
	Transformer api.Transformer
	Fraud       api.Fraud
	Audit       api.Audit
}

// A Service implements [api.Accounts].
type Service struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	pages  *pages.Set
	names  *vault.Key
	hasher *hasher
	turns  turns
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (s *Service, err error) {
	s = &Service{config: config, peers: peers, home: h, hasher: newHasher()}
	if s.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if s.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	if s.names, err = h.Vault.Key("names"); err != nil {
		return nil, err
	}
	h.Every(time.Hour, "forget old guesses", s.forgetGuesses)
	return s, nil
}

// Routes serves the pages.
func (s *Service) Routes(mux *http.ServeMux) {
	mux.Handle("GET "+LoginPath, s.pages.Handle(s.showLogin))
	mux.Handle("POST "+LoginPath, s.pages.Handle(s.submitLogin))
}

// Enrol implements [api.Accounts].
func (s *Service) Enrol(ctx context.Context, e api.Enrolment) error {
	if err := checkCredentials(e.Username, e.Password); err != nil {
		return fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	pip, err := s.config.SchemeKeys.VerifyPIP(e.PIP)
	if err != nil {
		return fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	vp, err := s.peers.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.AccountsParty.VP()}})
	if err != nil {
		return err
	}
	pseudonym, err := api.OpenSubject(s.config.Ring, vp[0])
	if err != nil {
		return err
	}
	hash, err := s.hasher.hash(ctx, e.Password)
	if err != nil {
		return err
	}
	id := rand.Text()
	added, err := s.db.Exec(ctx, `
		INSERT INTO accounts (id, username, password_hash, pip, pseudonym, created_at)
		VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
		id, strings.ToLower(e.Username), hash, pip, pseudonym, s.home.Now())
	if err != nil {
		return err
	}
	if added == 0 {
		return fmt.Errorf("an account for this username or person %w", api.ErrExists)
	}
	return s.peers.Audit.Record(ctx, api.AuditEvent{
		Kind: api.KindFunctionalManagement, Application: s.home.Name,
		Action: api.ActionCreate, Object: "account:" + id, Outcome: api.Success,
	})
}

func checkCredentials(username string, password api.Password) error {
	invisible := func(r rune) bool { return r < '!' || r > '~' }
	switch {
	case len(username) < 6 || len(username) > 32 || strings.ContainsFunc(username, invisible):
		return errors.New("a username has 6 to 32 ASCII characters, and no spaces")
	case len(password) < 8 || len(password) > maxPassword:
		return fmt.Errorf("a password has 8 to %d bytes", maxPassword)
	case strings.Contains(strings.ToLower(string(password)), strings.ToLower(username)):
		return errors.New("a password may not contain the username")
	}
	return nil
}

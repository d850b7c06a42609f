// Package scheme is the one place that wires compartments together.
//
// A scheme lives in a folder, where compartment X keeps its files under X/.
// Several processes may open it at once: one serves while a command adds a
// provider.
package scheme

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

// Config is what a process brings to a scheme.
type Config struct {
	Dir string
	Log *slog.Logger
	Now func() time.Time // by default, the system's clock
	// Sandbox is set by package sandbox and by nothing else.
	Sandbox gateway.Sandbox
}

// A Scheme is all compartments, open in one process.
type Scheme struct {
	Config
	Settings
	Site *pages.Site
	// Front has the routes for browsers, and Back those behind mutual TLS.
	Front, Back *http.ServeMux

	core
	persons
	cards
	accountMeans
	eckID
	selfService
	backOffice
	outsiders

	homes []*home.Home
	rings map[string]*polymorph.KeyRing
}

// Open opens the scheme in config.Dir, which [Settings.Save] has made one.
func Open(ctx context.Context, config Config) (*Scheme, error) {
	settings, err := loadSettings(config.Dir)
	if err != nil {
		return nil, err
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Scheme{
		Config: config, Settings: settings,
		Site:  &pages.Site{Test: settings.Test, Secure: settings.secure()},
		Front: http.NewServeMux(), Back: http.NewServeMux(),
		rings: map[string]*polymorph.KeyRing{},
	}
	s.Site.Routes(s.Front)

	// Each compartment comes after those that it calls.
	for _, step := range []struct {
		name string
		open func(context.Context, *home.Home) error
	}{
		{"audit", s.openAudit},
		{"keys", s.openKeys},
		{"activation", s.openActivation},
		{"transformer", s.openTransformer},
		{"history", s.openHistory},
		{"fraud", s.openFraud},
		{"registry", s.openRegistry},
		{"status", s.openStatus},
		{"inspection", s.openInspection},
		{"issuer", s.openIssuer},
		{"gateway", s.openGateway},
		{"eid", s.openEID},
		{"accounts", s.openAccounts},
		{"eckid", s.openEckID},
		{"bsnk", s.openBSNk},
		{"portal", s.openPortal},
		{"office", s.openOffice},
	} {
		if err := step.open(ctx, s.NewHome(step.name)); err != nil {
			return nil, errors.Join(fmt.Errorf("%s: %w", step.name, err), s.Close())
		}
	}
	if err := s.noteRestores(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// NewHome adds a home, whose jobs the scheme runs and whose store it closes.
func (s *Scheme) NewHome(name string) *home.Home {
	h := home.New(s.Dir, name, s.Now, s.Log)
	s.homes = append(s.homes, h)
	return h
}

// Homes returns the homes of the compartments.
func (s *Scheme) Homes() []*home.Home { return s.homes }

// Home returns the home of that name, or nil.
func (s *Scheme) Home(name string) *home.Home {
	for _, h := range s.homes {
		if h.Name == name {
			return h
		}
	}
	return nil
}

// Ring returns the keys of a compartment that is a recipient, or nil.
func (s *Scheme) Ring(compartment string) *polymorph.KeyRing { return s.rings[compartment] }

// keyRing returns the keys with which a compartment opens its own VPs. The
// first time, its party is recognised and they are issued.
func (s *Scheme) keyRing(ctx context.Context, h *home.Home, party api.Party) (*polymorph.KeyRing, error) {
	files, err := h.Vault.Once("recipient.pem", func() ([]byte, error) {
		if _, err := s.Keys.Recognise(ctx, party); err != nil {
			return nil, err
		}
		return s.recipientKeys(ctx, party.OIN)
	})
	if err != nil {
		return nil, err
	}
	s.rings[h.Name], err = polymorph.ParseKeyRing(files)
	return s.rings[h.Name], err
}

// recipientKeys adds U, which the key authority does not have, to a party's keys.
func (s *Scheme) recipientKeys(ctx context.Context, oin polymorph.OIN) (api.Secret, error) {
	files, err := s.Keys.RecipientKeys(ctx, oin)
	if err != nil {
		return nil, err
	}
	public, err := s.Activation.SchemeKeys(ctx)
	if err != nil {
		return nil, err
	}
	for _, key := range public.Keys() {
		if key.Label().Type == polymorph.KeyU {
			files = append(files, key.File()...)
		}
	}
	return files, nil
}

// Close closes every store.
func (s *Scheme) Close() error {
	var errs []error
	for _, h := range slices.Backward(s.homes) {
		errs = append(errs, h.Close())
	}
	return errors.Join(errs...)
}

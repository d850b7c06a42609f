// Package scheme is the one place that wires compartments together.
//
// A scheme lives in a folder, where compartment X keeps its files under X/.
// [Create] makes one in which each compartment has its own settings and
// certificate, so that its folder can move to another machine. A sandbox has
// one set of settings for all, which [Settings.Save] writes.
//
// A process runs the compartments whose folders it has, or some of them, and
// reaches the rest through package wire. A server calls [Prepare] and
// [Scheme.Run]; a command calls [Open]. Several processes may open a compartment
// at once: one serves while a command adds a provider.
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
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/portal"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

// Config is what a process brings to a scheme.
type Config struct {
	Dir string
	Log *slog.Logger
	Now func() time.Time // by default, the system's clock
	// Only names the compartments to open. By default, all that are in Dir.
	Only []wire.Compartment
	// Sandbox is set by package sandbox and by nothing else.
	Sandbox gateway.Sandbox
}

// A Scheme is the compartments that are open in this process. The field of one
// that runs elsewhere is nil: compartments reach each other by [Scheme.Peers].
type Scheme struct {
	Config
	Settings
	// Here are the compartments of this process, in the order in which they open.
	Here []wire.Compartment
	// Own has the settings file of each of them. A sandbox has none.
	Own map[wire.Compartment]OwnSettings
	// AccountsPolicy is zero if accounts runs elsewhere.
	AccountsPolicy book.Policy
	Site           *pages.Site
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
	operations

	node  *wire.Node
	homes []*home.Home
	rings map[string]*polymorph.KeyRing
}

// Prepare reads the settings and certificates in config.Dir. It opens no store
// and calls no one.
func Prepare(config Config) (*Scheme, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	s := &Scheme{Config: config, Front: http.NewServeMux(), Back: http.NewServeMux(), rings: map[string]*polymorph.KeyRing{}}
	if err := s.readSettings(); err != nil {
		return nil, err
	}
	if config.Sandbox != nil && !s.Test {
		return nil, errRealScheme(s.Dir)
	}
	s.Site = &pages.Site{Test: s.Test, Secure: s.secure(), Privacy: s.URL + portal.PrivacyPath}
	s.Site.Routes(s.Front)
	s.node = wire.NewNode(s.Log, s.Here...)
	if err := errors.Join(s.Reconnect(), s.prepareOperations()); err != nil {
		return nil, err
	}
	return s, nil
}

// Open opens the scheme in config.Dir. It fails if a peer that it needs is down.
func Open(ctx context.Context, config Config) (*Scheme, error) {
	s, err := Prepare(config)
	if err != nil {
		return nil, err
	}
	if err := s.open(ctx, func(_ context.Context, step func() error) error { return step() }); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// open takes each step through try, which may repeat one that fails.
func (s *Scheme) open(ctx context.Context, try func(context.Context, func() error) error) error {
	for _, p := range partsOf(s.Here) {
		err := try(ctx, func() error {
			h := s.homeOf(p.name)
			if err := p.open(s, ctx, h); err != nil {
				return errors.Join(fmt.Errorf("%s: %w", p.name, err), h.Close())
			}
			s.homes = append(s.homes, h)
			s.watchExpiries(h)
			defer s.node.OfferRetention(p.name, h)
			return s.retain(p.name)
		})
		if err != nil {
			return err
		}
	}
	return try(ctx, func() error { return s.noteRestores(ctx) })
}

// Runs reports whether a compartment is in this process.
func (s *Scheme) Runs(c wire.Compartment) bool { return s.node.Runs(c) }

// Peers returns the other compartments as caller, which runs here, may use them.
func (s *Scheme) Peers(caller wire.Compartment) wire.Services { return s.node.Peers(caller) }

func (s *Scheme) homeOf(c wire.Compartment) *home.Home {
	return home.New(s.Dir, string(c), s.Now, s.Log)
}

// NewHome adds a home, whose jobs the scheme runs and whose store it closes.
func (s *Scheme) NewHome(name string) *home.Home {
	h := s.homeOf(wire.Compartment(name))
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
	ring, err := followRing(ctx, h, func(ctx context.Context) ([]byte, error) {
		peers := s.Peers(wire.Compartment(h.Name))
		if _, err := peers.Keys.Recognise(ctx, party); err != nil {
			return nil, err
		}
		return recipientKeys(ctx, peers, party.OIN)
	})
	s.rings[h.Name] = ring
	return ring, err
}

// recipientKeys adds U, which the key authority does not have, to a party's keys.
func recipientKeys(ctx context.Context, peers wire.Services, oin polymorph.OIN) (api.Secret, error) {
	files, err := peers.Keys.RecipientKeys(ctx, oin)
	if err != nil {
		return nil, err
	}
	public, err := peers.Activation.SchemeKeys(ctx)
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

// Close closes every store and connection.
func (s *Scheme) Close() error {
	s.node.Close()
	var errs []error
	if s.spool != nil {
		errs = append(errs, s.spool.Close())
	}
	for _, h := range slices.Backward(s.homes) {
		errs = append(errs, h.Close())
	}
	return errors.Join(errs...)
}

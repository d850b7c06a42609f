// Package activation turns a BSN into polymorphic values (BSNk PP). It sees
// who gets a means, keeps none of that, and never learns where anyone logs in.
package activation

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/counter"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const keysFile = "keys-1.der"

// A Service implements [api.Activation].
type Service struct {
	home    *home.Home
	keys    api.Keys
	secrets *polymorph.ActivationSecrets
	held    *keyset.Held[activators]
	counter *counter.Counter
}

// activators has an activator for each scheme key set, and their public keys.
type activators struct {
	keyset.Sets[polymorph.Activator]
	public *polymorph.SchemeKeys
}

// Open opens the compartment. The first time, it makes its own secrets and
// fetches its keys.
func Open(ctx context.Context, h *home.Home, keys api.Keys) (*Service, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	s := &Service{home: h, keys: keys, counter: counter.In(db)}
	if s.secrets, err = openSecrets(ctx, h, db); err != nil {
		return nil, err
	}
	fetch := func(ctx context.Context) ([]byte, error) { return keys.ActivationKeys(ctx) }
	s.held, err = keyset.Hold(ctx, keyset.Origin{Vault: h.Vault, Name: keysFile, Fetch: fetch}, s.read)
	return s, err
}

func (s *Service) read(issued []byte) (all activators, newest int, err error) {
	sets, newest, err := keyset.Bundles[polymorph.ActivationKeys](issued)
	if err != nil {
		return all, 0, err
	}
	var public []*polymorph.Key
	for _, keys := range sets {
		activator, err := polymorph.NewActivator(keys, s.secrets)
		if err != nil {
			return all, 0, err
		}
		all.Sets, public = append(all.Sets, activator), append(public, activator.SchemeKeys().Keys()...)
	}
	all.public, err = polymorph.NewSchemeKeys(public...)
	return all, newest, err
}

func (s *Service) activator(ctx context.Context, set int) (*polymorph.Activator, error) {
	all, err := s.held.Covering(ctx, set)
	if err != nil {
		return nil, err
	}
	return all.Of(set)
}

// Activate implements [api.Activation].
func (s *Service) Activate(ctx context.Context, order api.ActivationOrder) (*polymorph.Message, error) {
	if api.IsOwn(order.Outside.OIN) {
		return nil, fmt.Errorf("%w: %s is no outside party", api.ErrNotAllowed, order.Outside.OIN)
	}
	audit, err := s.stamp(ctx, order.BSN)
	if err != nil {
		return nil, err
	}
	set, err := s.keys.KeySet(ctx)
	if err != nil {
		return nil, err
	}
	activator, err := s.activator(ctx, set)
	if err != nil {
		return nil, err
	}
	return activator.Activate(rand.Reader, polymorph.Activation{
		Kind: polymorph.KindPIP, Identity: order.BSN.Identity(),
		Recipient: cmp.Or(order.Outside, api.GatewayParty.Recipient()), Verifiable: order.Verifiable,
	}, audit)
}

// SchemeKeys implements [api.Activation].
func (s *Service) SchemeKeys(ctx context.Context) (*polymorph.SchemeKeys, error) {
	set, err := s.keys.KeySet(ctx)
	if err != nil {
		return nil, err
	}
	all, err := s.held.Covering(ctx, set)
	return all.public, err
}

// stamp returns the audit element for an order.
func (s *Service) stamp(ctx context.Context, bsn polymorph.BSN) (polymorph.Audit, error) {
	if bsn.IsZero() {
		return polymorph.Audit{}, fmt.Errorf("%w: the order has no BSN", api.ErrInvalid)
	}
	n, err := s.counter.Take(ctx, 1)
	return polymorph.Audit{Counter: n, Time: s.home.Now()}, err
}

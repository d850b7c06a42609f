// Package activation turns a BSN into polymorphic values (BSNk PP). It sees
// who gets a means, keeps none of that, and never learns where anyone logs in.
package activation

import (
	"cmp"
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io/fs"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/counter"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const (
	secretsFile = "secrets.der"
	keysFile    = "keys-1.der"
)

// A Service implements [api.Activation].
type Service struct {
	home      *home.Home
	keys      api.Keys
	activator *polymorph.Activator
	counter   *counter.Counter
}

// Open opens the compartment. The first time, it makes its own secrets and
// fetches its keys.
func Open(ctx context.Context, h *home.Home, keys api.Keys) (*Service, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	var secrets polymorph.ActivationSecrets
	if err := h.Vault.Load(secretsFile, &secrets, func() ([]byte, error) { return generate(h) }); err != nil {
		return nil, err
	}
	var issued polymorph.ActivationKeys
	if err := h.Vault.Load(keysFile, &issued, func() ([]byte, error) { return keys.ActivationKeys(ctx) }); err != nil {
		return nil, err
	}
	activator, err := polymorph.NewActivator(&issued, &secrets)
	return &Service{h, keys, activator, counter.In(db)}, err
}

// generate refuses to replace lost secrets, which would change every pseudonym.
func generate(h *home.Home) ([]byte, error) {
	if _, err := h.Vault.Get(keysFile); !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("the activation secrets of this scheme are missing: restore them from a backup")
	}
	secrets, err := polymorph.GenerateActivationSecrets(rand.Reader)
	if err != nil {
		return nil, err
	}
	return secrets.MarshalBinary()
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
	return s.activator.Activate(rand.Reader, polymorph.Activation{
		Kind: polymorph.KindPIP, Identity: order.BSN.Identity(),
		Recipient: cmp.Or(order.Outside, api.GatewayParty.Recipient()), Verifiable: order.Verifiable,
	}, audit)
}

// Direct implements [api.Activation].
func (s *Service) Direct(ctx context.Context, order api.DirectOrder) (*polymorph.Message, error) {
	audit, err := s.stamp(ctx, order.BSN)
	if err != nil {
		return nil, err
	}
	var keys polymorph.DirectKeys
	fetch := func() ([]byte, error) { return s.keys.DirectKeys(ctx, order.Recipient) }
	if err := s.home.Vault.Load("direct-"+order.Recipient.String()+".der", &keys, fetch); err != nil {
		return nil, err
	}
	return s.activator.Direct(rand.Reader, polymorph.DirectOrder{
		Kind: polymorph.KindDEP, Identity: order.BSN.Identity(), Keys: &keys,
	}, audit)
}

// SchemeKeys implements [api.Activation].
func (s *Service) SchemeKeys(context.Context) (*polymorph.SchemeKeys, error) {
	return s.activator.SchemeKeys(), nil
}

// stamp returns the audit element for an order.
func (s *Service) stamp(ctx context.Context, bsn polymorph.BSN) (polymorph.Audit, error) {
	if bsn.IsZero() {
		return polymorph.Audit{}, fmt.Errorf("%w: the order has no BSN", api.ErrInvalid)
	}
	n, err := s.counter.Take(ctx, 1)
	return polymorph.Audit{Counter: n, Time: s.home.Now()}, err
}

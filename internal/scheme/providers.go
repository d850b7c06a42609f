package scheme

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/polymorph"
)

// Catalogue returns the gateway's list of providers. Like all else in this file
// it acts with the office's rights, so the office must run here.
func (s *Scheme) Catalogue() api.Catalogue { return s.Peers(wire.Office).Catalogue }

// AddProvider registers a provider at the key authority and at the gateway.
// Its key files go to deliver first, so that no provider is registered whose
// keys were lost.
func (s *Scheme) AddProvider(ctx context.Context, r api.Registration, deliver func(api.Secret) error) (p api.Provider, err error) {
	if p, err = s.Catalogue().Vet(ctx, r); err != nil {
		return p, err
	}
	if _, err := s.Peers(wire.Office).Keys.Recognise(ctx, s.partyOf(p)); err != nil {
		return p, err
	}
	defer func() { err = errors.Join(err, s.reconcile(ctx, r.OIN)) }()
	keys, err := recipientKeys(ctx, s.Peers(wire.Office), p.OIN)
	if err != nil {
		return p, err
	}
	if err := deliver(keys); err != nil {
		return p, err
	}
	if p.NeedsKeysHeld() {
		r.Keys = keys
	}
	return s.Catalogue().Register(ctx, r)
}

// RemoveProvider removes a provider, and its party if that has no other.
func (s *Scheme) RemoveProvider(ctx context.Context, p api.Provider) error {
	if err := s.Catalogue().Remove(ctx, p.EntityID); err != nil {
		return err
	}
	return s.reconcile(ctx, p.OIN)
}

// FindProvider returns the one provider with this entity ID, OIN or name.
func (s *Scheme) FindProvider(ctx context.Context, name string) (api.Provider, error) {
	providers, err := s.Catalogue().Providers(ctx)
	if err != nil {
		return api.Provider{}, err
	}
	providers = slices.DeleteFunc(providers, func(p api.Provider) bool {
		return string(p.EntityID) != name && p.OIN.String() != name && !strings.EqualFold(p.Name, name)
	})
	switch len(providers) {
	case 0:
		return api.Provider{}, fmt.Errorf("provider %.200q %w: see 'sluier provider list'", name, api.ErrNotFound)
	case 1:
		return providers[0], nil
	}
	return api.Provider{}, fmt.Errorf("%w: %.200q fits %d providers: give the entity ID", api.ErrInvalid, name, len(providers))
}

// partyOf gives a new party the date of its first certificate as key version,
// or today's if it has none.
func (s *Scheme) partyOf(p api.Provider) api.Party {
	since := s.Now()
	if len(p.Certificates) > 0 {
		since = p.Certificates[0].NotBefore
	}
	return api.Party{OIN: p.OIN, Name: p.Name, KeyVersion: api.KeyVersionOn(since), BSN: p.Identifier.RevealsBSN()}
}

// reconcile gives a party the standing that its providers need, and no more.
func (s *Scheme) reconcile(ctx context.Context, oin polymorph.OIN) error {
	providers, err := s.Catalogue().Providers(ctx)
	if err != nil {
		return err
	}
	providers = slices.DeleteFunc(providers, func(p api.Provider) bool { return p.OIN != oin })
	if len(providers) == 0 {
		return s.Peers(wire.Office).Keys.Withdraw(ctx, oin)
	}
	party := s.partyOf(providers[0])
	party.BSN = slices.ContainsFunc(providers, func(p api.Provider) bool { return p.Identifier.RevealsBSN() })
	_, err = s.Peers(wire.Office).Keys.Recognise(ctx, party)
	return err
}

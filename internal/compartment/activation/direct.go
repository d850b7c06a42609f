package activation

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

// Direct implements [api.Activation].
func (s *Service) Direct(ctx context.Context, order api.DirectOrder) (*polymorph.Message, error) {
	audit, err := s.stamp(ctx, order.BSN)
	if err != nil {
		return nil, err
	}
	keys, err := s.directKeys(ctx, order.Recipient)
	if err != nil {
		return nil, err
	}
	activator, err := s.activator(ctx, keys.SchemeKeySet())
	if err != nil {
		return nil, err
	}
	return activator.Direct(rand.Reader, polymorph.DirectOrder{Kind: polymorph.KindDEP, Identity: order.BSN.Identity(), Keys: keys}, audit)
}

// directKeys fetches a recipient's keys once for each time that they are renewed.
func (s *Service) directKeys(ctx context.Context, oin polymorph.OIN) (*polymorph.DirectKeys, error) {
	name, keys := "direct-"+oin.String()+".der", new(polymorph.DirectKeys)
	if err := s.home.Vault.Load(name, keys, func() ([]byte, error) { return s.keys.DirectKeys(ctx, oin) }); err != nil {
		return nil, err
	}
	if current, err := s.areCurrent(ctx, keys); err != nil || current {
		return keys, err
	}
	renewed, err := s.keys.DirectKeys(ctx, oin)
	if err != nil {
		return nil, err
	}
	if err := keys.UnmarshalBinary(renewed); err != nil {
		return nil, err
	}
	return keys, s.home.Vault.Put(name, renewed)
}

func (s *Service) areCurrent(ctx context.Context, keys *polymorph.DirectKeys) (bool, error) {
	recipient := keys.Recipient()
	if api.IsOwn(recipient.OIN) {
		set, err := s.keys.KeySet(ctx)
		return set == keys.SchemeKeySet(), err
	}
	parties, err := s.keys.Parties(ctx)
	if err != nil {
		return false, err
	}
	i := slices.IndexFunc(parties, func(p api.Party) bool { return p.OIN == recipient.OIN })
	if i < 0 {
		return false, fmt.Errorf("%w: party %s is not recognised", api.ErrNotAllowed, recipient.OIN)
	}
	return parties[i].Recipient() == recipient && parties[i].KeySet == keys.SchemeKeySet(), nil
}

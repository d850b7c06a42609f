package scheme

import (
	"context"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/keys"
	"github.com/sluier-eid/sluier/polymorph"
)

// Authority returns the key authority, for what only an operator beside it may do.
func (s *Scheme) Authority() (*keys.Authority, error) {
	authority, here := s.Keys.(*keys.Authority)
	if !here {
		return nil, errors.New("the key authority is not in this folder: run the command where it is")
	}
	return authority, nil
}

// AnnounceKeys makes a party's next keys and delivers them, with those in use.
// Like SwitchKeys, it acts with the office's rights.
func (s *Scheme) AnnounceKeys(ctx context.Context, oin polymorph.OIN, deliver func(api.Secret) error) (api.Renewal, error) {
	if api.IsOwn(oin) {
		return api.Renewal{}, errOwnParty
	}
	peers := s.Peers(wire.Office)
	renewal, err := peers.Keys.AnnounceKeys(ctx, oin)
	if err != nil {
		return renewal, err
	}
	files, err := recipientKeys(ctx, peers, oin)
	if err != nil {
		return renewal, err
	}
	return renewal, deliver(files)
}

// SwitchKeys moves a party to a version of its keys that it has confirmed to hold.
// The gateway gets its part of them first.
func (s *Scheme) SwitchKeys(ctx context.Context, to polymorph.Party) error {
	if api.IsOwn(to.OIN) {
		return errOwnParty
	}
	peers := s.Peers(wire.Office)
	files, err := recipientKeys(ctx, peers, to.OIN)
	if err != nil {
		return err
	}
	if err := peers.KeyHolder.HoldKeys(ctx, api.PartyKeys{OIN: to.OIN, Files: files}); err != nil {
		return err
	}
	return peers.Keys.SwitchKeys(ctx, to)
}

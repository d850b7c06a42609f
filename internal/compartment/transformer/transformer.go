// Package transformer plays the part of the HSM: it turns a PIP into a VI or VP
// for each recipient, without learning whose they are, and keeps no message.
//
// It decides for itself who may have a VI, from the key authority's list.
package transformer

import (
	"context"
	"embed"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/counter"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const maxOrders = 8

// A Service implements [api.Transformer].
type Service struct {
	home    *home.Home
	keys    *heldKeys
	outside outside
	parties parties
	counter *counter.Counter
}

// Open opens the compartment, and fetches its keys the first time.
func Open(ctx context.Context, h *home.Home, keys api.Keys) (*Service, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	s := &Service{home: h, outside: outside{keys: keys, vault: h.Vault}, parties: parties{keys: keys, now: h.Now}, counter: counter.In(db)}
	s.keys, err = hold(ctx, h.Vault, "keys-1.der", keys.TransformerKeys)
	return s, err
}

// Transform implements [api.Transformer].
func (s *Service) Transform(ctx context.Context, t api.Transformation) ([]*polymorph.Message, error) {
	if t.PIP.IsZero() || len(t.Orders) == 0 || len(t.Orders) > maxOrders {
		return nil, fmt.Errorf("%w: a transformation has a PIP and 1 to %d orders", api.ErrInvalid, maxOrders)
	}
	jobs := make([]job, len(t.Orders))
	for i, order := range t.Orders {
		// Its VI names a suspect, which takes an approved case.
		if order.Recipient == api.FraudTeamParty.OIN {
			return nil, fmt.Errorf("%w: the fraud team is no recipient of a login", api.ErrNotAllowed)
		}
		if !t.Outside.OIN.IsZero() && !openToOutsiders(order) {
			return nil, fmt.Errorf("%w: the scheme's own parties take no values from outside", api.ErrNotAllowed)
		}
		party, err := s.parties.entitled(ctx, order)
		if err != nil {
			return nil, err
		}
		jobs[i] = jobFor(order, party)
	}
	keys := s.keys
	if !t.Outside.OIN.IsZero() {
		var err error
		if keys, err = s.outside.transformer(ctx, t.Outside); err != nil {
			return nil, err
		}
	}
	return s.carryOut(ctx, keys, t.PIP, jobs...)
}

package gateway

import (
	"context"
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// subjects are one person, encrypted for each recipient of a login.
type subjects struct {
	forProvider
	history, fraud *polymorph.Message
	status         *polymorph.Message // for a card
	mandates       *polymorph.Message // if they may act for another

	represents *represented
	level      assurance.Level // of the login, which a mandate can lower
}

func (g *Gateway) transform(ctx context.Context, l login, proof api.Proof) (s subjects, err error) {
	var b, further batch
	b.addProvider(l.provider, &s.forProvider)
	b.add(api.HistoryParty.VP(), &s.history)
	b.add(api.FraudParty.VP(), &s.fraud)
	if l.mayRepresent() {
		b.add(api.MandatesParty.VP(), &s.mandates)
	}
	if proof.Means.IsCard() {
		if g.peers.Status == nil {
			return s, errors.New("no status compartment is configured")
		}
		forStatus := api.StatusParty.VP()
		if forStatus.Nonce, err = g.peers.Status.Challenge(ctx); err != nil {
			return s, fmt.Errorf("status: %w", err)
		}
		b.add(forStatus, &s.status)
	}
	s.Also = make([]*polymorph.Message, len(l.provider.Also))
	for i, o := range l.provider.Also {
		further.add(o, &s.Also[i])
	}
	// Together they can be more than the transformer takes at once.
	for _, b := range []batch{b, further} {
		if err := b.run(ctx, g.peers.Transformer, proof.PIP); err != nil {
			return s, err
		}
	}
	return s, nil
}

// A batch is orders for the transformer, each with the places for its result.
type batch struct {
	orders []api.Order
	places [][]**polymorph.Message
}

func (b *batch) add(o api.Order, into ...**polymorph.Message) {
	b.orders, b.places = append(b.orders, o), append(b.places, into)
}

// addProvider orders a person as a provider's terms say.
func (b *batch) addProvider(p provider, into *forProvider) {
	switch party := (api.Party{OIN: p.OIN}); {
	case p.Identifier.RevealsBSN():
		b.add(party.VI(), &into.Subject)
		if p.pairwise {
			b.add(party.VP(), &into.Pairwise)
		}
	case p.pairwise:
		b.add(party.VP(), &into.Subject, &into.Pairwise)
	default:
		b.add(party.VP(), &into.Subject)
	}
}

func (b *batch) run(ctx context.Context, transformer api.Transformer, pip polymorph.PIP) error {
	if len(b.orders) == 0 {
		return nil
	}
	messages, err := transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: b.orders})
	if err != nil {
		return fmt.Errorf("transformer: %w", err)
	}
	for i, places := range b.places {
		for _, place := range places {
			*place = messages[i]
		}
	}
	return nil
}

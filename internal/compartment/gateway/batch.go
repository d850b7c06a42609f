package gateway

import (
	"context"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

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

package transformer

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

// heldKeys are a transformer for each scheme key set. Each gives out values of
// its own set, and takes those of any.
type heldKeys = keyset.Held[keyset.Sets[polymorph.Transformer]]

func hold(ctx context.Context, v vault.Vault, name string, fetch func(context.Context) (api.Secret, error)) (*heldKeys, error) {
	origin := keyset.Origin{Vault: v, Name: name, Fetch: func(ctx context.Context) ([]byte, error) { return fetch(ctx) }}
	return keyset.Hold(ctx, origin, keyset.Bundles[polymorph.Transformer])
}

// A job is an order, and the scheme key set that its recipient is in.
type job struct {
	polymorph.Order
	set int
}

func jobFor(order api.Order, recipient api.Party) job {
	j := job{polymorph.Order{Kind: order.Kind, Recipient: recipient.Recipient()}, recipient.KeySet}
	if order.Nonce != "" {
		j.Extra = []polymorph.Extra{polymorph.Nonce(order.Nonce)}
	}
	return j
}

// carryOut returns a message for each job, doing those of one set together.
func (s *Service) carryOut(ctx context.Context, keys *heldKeys, value polymorph.Polymorphic, jobs ...job) ([]*polymorph.Message, error) {
	newest, bySet := value.Header().SchemeKeySet, map[int][]polymorph.Order{}
	for _, j := range jobs {
		newest, bySet[j.set] = max(newest, j.set), append(bySet[j.set], j.Order)
	}
	sets, err := keys.Covering(ctx, newest)
	if err != nil {
		return nil, err
	}
	audit := polymorph.Audit{Time: s.home.Now()}
	if audit.Counter, err = s.counter.Take(ctx, len(jobs)); err != nil {
		return nil, err
	}
	made := map[int][]*polymorph.Message{}
	for _, set := range slices.Sorted(maps.Keys(bySet)) {
		transformer, err := sets.Of(set)
		if err != nil {
			return nil, err
		}
		if made[set], err = transformer.Transform(rand.Reader, value, audit, bySet[set]...); err != nil {
			return nil, unfit{err}
		}
		audit.Counter += uint64(len(bySet[set]))
	}
	messages := make([]*polymorph.Message, len(jobs))
	for i, j := range jobs {
		messages[i], made[j.set] = made[j.set][0], made[j.set][1:]
	}
	return messages, nil
}

// unfit is a failure that lies in the value or the order.
type unfit struct{ error }

func (e unfit) Unwrap() error { return e.error }

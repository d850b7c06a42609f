package keys

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// inForce is how many generations a party is issued, and can be switched between:
// the one for values still under way, the present one and the next.
const inForce = 3

// A generation is one edition of a party's keys.
type generation struct{ keyVersion, keySet int }

func generationOf(p api.Party) generation { return generation{p.KeyVersion, p.KeySet} }

// generations returns all of a party's, oldest first. The first has its closing key.
func generations(ctx context.Context, q store.Querier, p api.Party) ([]generation, error) {
	if api.IsOwn(p.OIN) {
		// They keep their version, and need every set for what others have stored.
		all := make([]generation, p.KeySet)
		for i := range all {
			all[i] = generation{p.KeyVersion, i + 1}
		}
		return all, nil
	}
	all, err := store.All(ctx, q, func(row store.Row) (g generation, err error) {
		err = row.Scan(&g.keyVersion, &g.keySet)
		return g, err
	}, "SELECT key_version, key_set FROM generations WHERE oin = $1 ORDER BY key_version", p.OIN)
	if len(all) == 0 {
		all = []generation{generationOf(p)}
	}
	return all, err
}

// issued returns the generations whose keys a party is given.
func issued(all []generation, p api.Party) []generation {
	if api.IsOwn(p.OIN) {
		return all
	}
	recent := all[max(0, len(all)-inForce):]
	if slices.Contains(recent, generationOf(p)) {
		return recent
	}
	return append([]generation{generationOf(p)}, recent...)
}

func (a *Authority) outsider(ctx context.Context, oin polymorph.OIN) (api.Party, error) {
	if api.IsOwn(oin) {
		return api.Party{}, fmt.Errorf("%w: the keys of the scheme's own parties are renewed with the scheme key set", api.ErrNotAllowed)
	}
	return a.party(ctx, oin)
}

// AnnounceKeys implements [api.Keys].
func (a *Authority) AnnounceKeys(ctx context.Context, oin polymorph.OIN) (r api.Renewal, _ error) {
	party, err := a.outsider(ctx, oin)
	if err != nil {
		return r, err
	}
	if err := a.record(ctx, api.ActionUpdate, "party:"+oin.String(), "new keys announced"); err != nil {
		return r, err
	}
	err = a.db.Write(ctx, func(tx *store.Tx) error {
		all, err := generations(ctx, tx, party)
		if err != nil {
			return err
		}
		set, err := store.Column[int](tx.Row(ctx, selectKeySet))
		if err != nil {
			return err
		}
		next := all[len(all)-1]
		if next == generationOf(party) || next.keySet < set {
			next = generation{max(api.KeyVersionOn(a.now()), next.keyVersion+1), set}
		}
		r = api.Renewal{OIN: oin, KeyVersion: next.keyVersion, KeySet: next.keySet, ClosingKey: all[0].keyVersion}
		_, err = tx.Exec(ctx, "INSERT INTO generations (oin, key_version, key_set) VALUES ($1, $2, $3), ($1, $4, $5) ON CONFLICT DO NOTHING",
			oin, party.KeyVersion, party.KeySet, next.keyVersion, next.keySet)
		return err
	})
	return r, err
}

// SwitchKeys implements [api.Keys].
func (a *Authority) SwitchKeys(ctx context.Context, to polymorph.Party) error {
	party, err := a.outsider(ctx, to.OIN)
	if err != nil {
		return err
	}
	all, err := generations(ctx, a.db, party)
	if err != nil {
		return err
	}
	for _, g := range issued(all, party) {
		if g.keyVersion != to.KeySetVersion {
			continue
		}
		content := fmt.Sprintf("switched to key version %d in scheme key set %d", g.keyVersion, g.keySet)
		if err := a.record(ctx, api.ActionUpdate, "party:"+to.OIN.String(), content); err != nil {
			return err
		}
		_, err := a.db.Exec(ctx, "UPDATE parties SET key_version = $1, key_set = $2 WHERE oin = $3", g.keyVersion, g.keySet, to.OIN)
		return err
	}
	return fmt.Errorf("%w: %s holds no keys of version %d: run 'sluier key provider announce', and hand them over first",
		api.ErrNotAllowed, to.OIN, to.KeySetVersion)
}

package keys

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

// maxSets bounds the transformer's keys, which grow with its square.
const maxSets = 32

const selectKeySet = "SELECT MAX(version) FROM key_sets WHERE switched"

type masters = keyset.Sets[polymorph.Authority]

func masterFile(set int) string { return fmt.Sprintf("master-%d.der", set) }

// openSets makes vault and store agree. Each may be older than the other, after a restore.
func (a *Authority) openSets(ctx context.Context) error {
	first, err := a.vault.Once(masterFile(1), func() ([]byte, error) { return a.generate(ctx) })
	if err != nil {
		return err
	}
	if a.loaded, _, err = keyset.Bundles[polymorph.Authority](first); err != nil {
		return fmt.Errorf("the secret %s is damaged: %w", masterFile(1), err)
	}
	if a.sealing, err = vault.KeyFrom(first, "sluier scheme key sets"); err != nil {
		return err
	}
	for set, master := 1, []byte(nil); err == nil; {
		if err := a.enter(ctx, set, master); err != nil {
			return err
		}
		set++
		master, err = a.vault.Get(masterFile(set))
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_, err = a.allSets(ctx)
	return err
}

// enter puts a set in the store, or checks the one that is there.
func (a *Authority) enter(ctx context.Context, set int, master []byte) error {
	stored, err := a.stored(ctx, set)
	if errors.Is(err, store.ErrNoRows) {
		if err = a.offer(ctx, set, master); err == nil {
			stored, err = a.stored(ctx, set)
		}
	}
	if err == nil && !bytes.Equal(stored, master) {
		return keyset.ErrForeign
	}
	return err
}

// offer stores a set, unless another process was first.
func (a *Authority) offer(ctx context.Context, set int, master []byte) error {
	_, err := a.db.Exec(ctx, "INSERT INTO key_sets (version, sealed, switched) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
		set, a.sealing.Seal(master), set == 1)
	return err
}

func (a *Authority) stored(ctx context.Context, set int) ([]byte, error) {
	sealed, err := store.Column[[]byte](a.db.Row(ctx, "SELECT sealed FROM key_sets WHERE version = $1", set))
	if err != nil {
		return nil, err
	}
	master, err := a.sealing.Open(sealed)
	if err != nil {
		return nil, keyset.ErrForeign
	}
	return master, nil
}

// setsUpTo copies to the vault each set that it reads from the store.
func (a *Authority) setsUpTo(ctx context.Context, last int) (masters, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for set := len(a.loaded) + 1; set <= last; set++ {
		master := new(polymorph.Authority)
		if err := a.vault.Load(masterFile(set), master, func() ([]byte, error) { return a.stored(ctx, set) }); err != nil {
			return nil, err
		}
		a.loaded = append(a.loaded, master)
	}
	return a.loaded[:last:last], nil
}

// setsInUse leaves out a set that is only announced: no one is given its keys.
func (a *Authority) setsInUse(ctx context.Context) (masters, error) {
	current, err := a.KeySet(ctx)
	if err != nil {
		return nil, err
	}
	return a.setsUpTo(ctx, current)
}

func (a *Authority) allSets(ctx context.Context) (masters, error) {
	newest, err := a.NewestKeySet(ctx)
	if err != nil {
		return nil, err
	}
	return a.setsUpTo(ctx, newest)
}

// KeySet implements [api.Keys].
func (a *Authority) KeySet(ctx context.Context) (int, error) {
	return store.Column[int](a.db.Row(ctx, selectKeySet))
}

// NewestKeySet is above KeySet while a set is announced.
func (a *Authority) NewestKeySet(ctx context.Context) (int, error) {
	return store.Column[int](a.db.Row(ctx, "SELECT MAX(version) FROM key_sets"))
}

// AnnounceKeySet makes the next scheme key set, unless it has been made. Nothing
// depends on it until [Authority.SwitchKeySet], so it can be backed up first.
func (a *Authority) AnnounceKeySet(ctx context.Context) (set int, err error) {
	sets, err := a.setsInUse(ctx)
	if err != nil {
		return 0, err
	}
	if set = len(sets) + 1; set > maxSets {
		return 0, fmt.Errorf("%w: a scheme has at most %d key sets", api.ErrNotAllowed, maxSets)
	}
	next, err := sets[len(sets)-1].Next(rand.Reader)
	if err != nil {
		return 0, err
	}
	master, err := next.MarshalBinary()
	if err != nil {
		return 0, err
	}
	if err := a.record(ctx, api.ActionCreate, "keys:master", fmt.Sprintf("scheme key set %d announced", set)); err != nil {
		return 0, err
	}
	if err := a.offer(ctx, set, master); err != nil {
		return 0, err
	}
	_, err = a.setsUpTo(ctx, set)
	return set, err
}

// SwitchKeySet moves new PIPs, new providers and the scheme's own parties to the
// announced set. Other parties stay where they are until their keys are renewed.
func (a *Authority) SwitchKeySet(ctx context.Context) (set int, err error) {
	set, err = store.Column[int](a.db.Row(ctx, "SELECT version FROM key_sets WHERE NOT switched ORDER BY version DESC LIMIT 1"))
	if errors.Is(err, store.ErrNoRows) {
		return 0, fmt.Errorf("%w: no key set is announced: first run 'sluier key set announce'", api.ErrNotAllowed)
	}
	if err != nil {
		return 0, err
	}
	if err := a.record(ctx, api.ActionUpdate, "keys:master", fmt.Sprintf("switched to scheme key set %d", set)); err != nil {
		return 0, err
	}
	return set, a.db.Write(ctx, func(tx *store.Tx) error {
		parties, err := store.All(ctx, tx, scanParty, selectParties)
		for _, p := range parties {
			if err == nil && api.IsOwn(p.OIN) {
				_, err = tx.Exec(ctx, "UPDATE parties SET key_set = $1 WHERE oin = $2 AND key_set < $1", set, p.OIN)
			}
		}
		if err == nil {
			_, err = tx.Exec(ctx, "UPDATE key_sets SET switched = TRUE WHERE version <= $1", set)
		}
		return err
	})
}

// Irreplaceable returns the master keys of every set in an opened vault.
func Irreplaceable(v vault.Vault) (all api.Secret, _ error) {
	for set := 1; ; set++ {
		master, err := v.Get(masterFile(set))
		if set > 1 && errors.Is(err, fs.ErrNotExist) {
			return all, nil
		}
		if err != nil {
			return nil, err
		}
		all = append(all, master...)
	}
}

// VaultFiles is the inverse of [Irreplaceable].
func VaultFiles(all api.Secret) (map[string][]byte, error) {
	sets, _, err := keyset.Bundles[polymorph.Authority](all)
	files := map[string][]byte{}
	for _, master := range sets {
		if err == nil {
			files[masterFile(master.SchemeKeySet())], err = master.MarshalBinary()
		}
	}
	return files, err
}

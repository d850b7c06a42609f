// Package keys is the key authority (BSNk Sleutelbeheer). It holds the master
// keys, knows which parties are recognised, and derives everyone's keys.
//
// Keys are renewed in two steps, announce and switch: the master keys as a scheme
// key set (sets.go), and those of one party as a generation (renew.go). The keys
// from which pseudonyms are made last through both.
package keys

import (
	"context"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

// An Authority implements [api.Keys].
type Authority struct {
	db      *store.DB
	vault   vault.Vault
	now     func() time.Time
	audit   api.Audit
	sealing *vault.Key // of the sets in the store

	mu     sync.Mutex
	loaded masters
}

// Open opens the compartment, and makes the master keys of a new scheme.
func Open(ctx context.Context, h *home.Home, audit api.Audit) (*Authority, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	a := &Authority{db: db, vault: h.Vault, now: h.Now, audit: audit}
	return a, a.openSets(ctx)
}

// generate refuses to start a scheme afresh whose store has been used.
func (a *Authority) generate(ctx context.Context) ([]byte, error) {
	traces, err := store.Column[int](a.db.Row(ctx, "SELECT (SELECT COUNT(*) FROM key_sets) + (SELECT COUNT(*) FROM parties)"))
	if err != nil {
		return nil, err
	}
	if traces > 0 {
		if first, err := a.vault.Get(masterFile(1)); err == nil {
			return first, nil // another process has made them just now
		}
		return nil, errors.New("the master keys of this scheme are missing: restore them from a backup, or with 'sluier key restore'")
	}
	master, err := polymorph.GenerateAuthority(rand.Reader, 1)
	if err != nil {
		return nil, err
	}
	if err := a.record(ctx, api.ActionCreate, "keys:master", ""); err != nil {
		return nil, err
	}
	return master.MarshalBinary()
}

// Recognise implements [api.Keys].
func (a *Authority) Recognise(ctx context.Context, p api.Party) (api.Party, error) {
	if p.OIN.IsZero() || p.KeyVersion <= 0 {
		return p, fmt.Errorf("%w: a party needs an OIN and a key version", api.ErrInvalid)
	}
	if known, err := a.party(ctx, p.OIN); err == nil && known.Name == p.Name && known.BSN == p.BSN {
		return known, nil
	}
	if err := a.record(ctx, api.ActionUpdate, "party:"+p.OIN.String(), fmt.Sprintf("recognised; authorised for the BSN: %t", p.BSN)); err != nil {
		return p, err
	}
	err := a.db.Returning(ctx, `
		INSERT INTO parties (oin, name, key_version, may_see_bsn, recognised, key_set) VALUES ($1, $2, $3, $4, TRUE, (`+selectKeySet+`))
		ON CONFLICT (oin) DO UPDATE SET name = $2, may_see_bsn = $4, recognised = TRUE
		RETURNING key_version, key_set`, p.OIN, p.Name, p.KeyVersion, p.BSN).Scan(&p.KeyVersion, &p.KeySet)
	return p, err
}

// Withdraw implements [api.Keys].
func (a *Authority) Withdraw(ctx context.Context, oin polymorph.OIN) error {
	if err := a.record(ctx, api.ActionDelete, "party:"+oin.String(), ""); err != nil {
		return err
	}
	_, err := a.db.Exec(ctx, "UPDATE parties SET recognised = FALSE WHERE oin = $1", oin)
	return err
}

const selectParties = "SELECT oin, name, key_version, key_set, may_see_bsn FROM parties WHERE recognised"

func scanParty(row store.Row) (p api.Party, err error) {
	err = row.Scan(&p.OIN, &p.Name, &p.KeyVersion, &p.KeySet, &p.BSN)
	return p, err
}

// Parties implements [api.Keys].
func (a *Authority) Parties(ctx context.Context) ([]api.Party, error) {
	return store.All(ctx, a.db, scanParty, selectParties+" ORDER BY oin")
}

func (a *Authority) party(ctx context.Context, oin polymorph.OIN) (api.Party, error) {
	p, err := scanParty(a.db.Row(ctx, selectParties+" AND oin = $1", oin))
	if errors.Is(err, store.ErrNoRows) {
		return p, fmt.Errorf("%w: party %s is not recognised", api.ErrNotAllowed, oin)
	}
	return p, err
}

// record comes before the act, so that nothing happens unrecorded.
func (a *Authority) record(ctx context.Context, action api.Action, object, content string) error {
	return a.audit.Record(ctx, api.AuditEvent{
		Kind: api.KindSecurityManagement, Application: "keys",
		Action: action, Object: object, Content: content, Outcome: api.Success,
	})
}

// Package history is the citizen's usage history (Transactielog). It knows
// where someone logged in, but knows them only by a pseudonym of its own.
//
// Three layers show tampering to [Upkeep.Check]. Each login has a keyed tag,
// which shows a row that was changed or added. Each day has an encrypted tally,
// which shows one that was removed. The tallies of past days are sealed into
// the audit log, which shows a day that was dropped or put back from a copy.
// The audit log gets nothing finer than a day, so no row leads to a record.
package history

import (
	"context"
	"crypto/sha256"
	"embed"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const (
	maxPage = 1000
	idSize  = 12
)

// A Log implements [api.History].
type Log struct {
	home   *home.Home
	db     *store.DB
	months *store.Monthly
	ring   *polymorph.KeyRing
	opener *api.Opener
	key    *vault.Key
}

// Open opens the compartment, with the keys of [api.HistoryParty].
func Open(ctx context.Context, h *home.Home, ring *polymorph.KeyRing) (*Log, error) {
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	key, err := h.Vault.Key("integrity")
	return &Log{h, db, db.Monthly("logins"), ring, api.NewOpener(ring), key}, err
}

// Record implements [api.History].
func (l *Log) Record(ctx context.Context, e api.HistoryEntry) error {
	if err := checkUse(e.Use); err != nil {
		return err
	}
	pseudonym, err := l.opener.Open(e.Subject)
	if err != nil {
		return err
	}
	// No VP is made twice, and no one else keeps this one.
	id := sha256.Sum256([]byte(e.Subject.Base64()))
	r := rowOf(pseudonym, e.Use)
	r.id = id[:idSize]
	if err := l.months.Prepare(ctx, e.Minute); err != nil {
		return err
	}
	return l.db.Write(ctx, func(tx *store.Tx) error {
		_, err := l.insert(ctx, tx, r)
		return err
	})
}

func checkUse(u api.Use) error {
	if u.Minute.Unix() <= 0 || u.Provider.IsZero() || !u.Level.Valid() {
		return fmt.Errorf("%w: a login has a time, a provider and a level", api.ErrInvalid)
	}
	return nil
}

// List implements [api.History].
func (l *Log) List(ctx context.Context, q api.HistoryQuery) ([]api.Use, error) {
	pseudonym, err := api.OpenSubject(l.ring, q.Subject)
	if err != nil {
		return nil, err
	}
	if q.Limit <= 0 || q.Limit > maxPage {
		q.Limit = maxPage
	}
	return store.All(ctx, l.db, scanUse, `
		SELECT minute_at, provider, provider_name, level, means, role FROM logins
		WHERE pseudonym = $1 AND minute_at >= coalesce($2, 0)
		ORDER BY minute_at DESC, id DESC LIMIT $3 OFFSET $4`, pseudonym, q.Since, q.Limit, max(q.Skip, 0))
}

func scanUse(row store.Row) (u api.Use, err error) {
	err = row.Scan(&u.Minute, &u.Provider, &u.ProviderName, &u.Level, &u.Means, &u.Role)
	return u, err
}

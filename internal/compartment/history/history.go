// Package history is the citizen's usage history (Transactielog). It knows
// where someone logged in, but knows them only by a pseudonym of its own.
package history

import (
	"context"
	"crypto/sha256"
	"embed"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const maxPage = 1000

// A Log implements [api.History].
type Log struct {
	db   *store.DB
	ring *polymorph.KeyRing
}

// Open opens the compartment, with the keys of [api.HistoryParty].
func Open(ctx context.Context, h *home.Home, ring *polymorph.KeyRing) (*Log, error) {
	db, err := h.OpenStore(ctx, files)
	return &Log{db, ring}, err
}

// Record implements [api.History].
func (l *Log) Record(ctx context.Context, e api.HistoryEntry) error {
	if e.Minute.IsZero() || e.Provider.IsZero() || !e.Level.Valid() {
		return fmt.Errorf("%w: a login has a time, a provider and a level", api.ErrInvalid)
	}
	pseudonym, err := api.OpenSubject(l.ring, e.Subject)
	if err != nil {
		return err
	}
	// No VP is made twice, and no one else keeps this one.
	id := sha256.Sum256([]byte(e.Subject.Base64()))
	_, err = l.db.Exec(ctx, `
		INSERT INTO logins (pseudonym, minute_at, id, provider, provider_name, level, means)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`,
		pseudonym, e.Minute.Truncate(time.Minute), id[:12], e.Provider, e.ProviderName, e.Level, e.Means)
	return err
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
		SELECT minute_at, provider, provider_name, level, means FROM logins
		WHERE pseudonym = $1 AND minute_at >= coalesce($2, 0)
		ORDER BY minute_at DESC, id DESC LIMIT $3 OFFSET $4`, pseudonym, q.Since, q.Limit, max(q.Skip, 0))
}

func scanUse(row store.Row) (u api.Use, err error) {
	err = row.Scan(&u.Minute, &u.Provider, &u.ProviderName, &u.Level, &u.Means)
	return u, err
}

// Package inspection is the register in which a person sees all their means
// and the status of each (Inzageregister). Whoever manages a means reports its
// changes here. The register knows a person only by a pseudonym of its own, and
// no login depends on it.
package inspection

import (
	"context"
	"embed"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

const maxText = 256

var statuses = []api.MeansStatus{api.StatusRequested, api.StatusActive, api.StatusSuspended, api.StatusRevoked, api.StatusExpired}

// A Register implements [api.Inspection].
type Register struct {
	home *home.Home
	db   *store.DB
	ring *polymorph.KeyRing
}

// Open opens the compartment, with the keys of [api.InspectionParty].
func Open(ctx context.Context, h *home.Home, ring *polymorph.KeyRing) (*Register, error) {
	db, err := h.OpenStore(ctx, files)
	return &Register{h, db, ring}, err
}

// Note implements [api.Inspection].
func (r *Register) Note(ctx context.Context, c api.MeansChange) error {
	switch {
	case len(c.Means.Levels()) == 0 || !c.Level.Valid() || !slices.Contains(statuses, c.Status) || c.Changed.IsZero():
		return fmt.Errorf("%w: a change has a known means, level and status, and a time", api.ErrInvalid)
	case c.ID == "" || len(c.ID) > maxText || len(c.Label) > maxText:
		return fmt.Errorf("%w: a means has an id, and its id and label have at most %d bytes", api.ErrInvalid, maxText)
	}
	pseudonym, err := api.OpenSubject(r.ring, c.Subject)
	if err != nil {
		return err
	}
	_, err = r.db.Exec(ctx, `
		INSERT INTO means (pseudonym, means, id, label, level, status, changed_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (pseudonym, means, id) DO UPDATE SET label = $4, level = $5, status = $6, changed_at = $7
		WHERE means.changed_at <= $7`,
		pseudonym, c.Means, c.ID, c.Label, c.Level, c.Status, c.Changed)
	return err
}

// Means implements [api.Inspection]. The latest change comes first.
func (r *Register) Means(ctx context.Context, subject *polymorph.Message) ([]api.MeansRecord, error) {
	pseudonym, err := api.OpenSubject(r.ring, subject)
	if err != nil {
		return nil, err
	}
	return store.All(ctx, r.db, func(row store.Row) (m api.MeansRecord, err error) {
		err = row.Scan(&m.Means, &m.ID, &m.Label, &m.Level, &m.Status, &m.Changed)
		return m, err
	}, "SELECT means, id, label, level, status, changed_at FROM means WHERE pseudonym = $1 ORDER BY changed_at DESC, means, id", pseudonym)
}

package mandates

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// Mandates implements [api.OwnMandates].
func (r *Register) Mandates(ctx context.Context, subject *polymorph.Message) ([]api.Mandate, error) {
	p, err := r.party(subject)
	if err != nil {
		return nil, err
	}
	uses, err := r.uses(ctx, p)
	if err != nil {
		return nil, err
	}
	return store.All(ctx, r.db, func(row store.Row) (m api.Mandate, err error) {
		var label []byte
		var ends time.Time
		if err := row.Scan(&m.ID, &m.Role, &label, &m.Service, &m.Level, &m.From, &m.Before, &ends, &m.Granted, &m.Accepted, &m.WithdrawnBy); err != nil {
			return m, err
		}
		if m.State = stateOf(m, ends, r.home.Now()); m.State == api.MandateWithdrawn {
			m.Withdrawn = ends
		}
		m.Reference, m.Uses = r.reference(m.ID), uses[m.ID]
		m.Label, err = p.label(label)
		return m, err
	}, `SELECT id, role, label, service_name, level, from_at, before_at, ends_at, granted_at, accepted_at, withdrawn_by
		FROM parties JOIN mandates ON id = mandate WHERE pseudonym = $1 ORDER BY granted_at DESC, id`, p.tag)
}

func (r *Register) uses(ctx context.Context, p party) (map[api.MandateID][]time.Time, error) {
	uses := map[api.MandateID][]time.Time{}
	return uses, r.db.Each(ctx, func(row store.Row) error {
		var id api.MandateID
		var minute time.Time
		err := row.Scan(&id, &minute)
		uses[id] = append(uses[id], minute)
		return err
	}, "SELECT mandate, minute_at FROM parties JOIN uses USING (mandate) WHERE pseudonym = $1 ORDER BY minute_at DESC", p.tag)
}

func stateOf(m api.Mandate, ends, now time.Time) api.MandateState {
	switch {
	case m.WithdrawnBy != "":
		return api.MandateWithdrawn
	case !now.Before(ends):
		return api.MandateExpired
	case m.Accepted.IsZero():
		return api.MandateOffered
	case now.Before(m.From):
		return api.MandateUpcoming
	}
	return api.MandateActive
}

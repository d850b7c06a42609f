package mandates

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// usable selects the mandates of representative $1 for service $2, of at least
// level $3, at time $4. A withdrawal erases the PIP, so no clock has a say in that.
const usable = ` FROM parties JOIN mandates ON id = mandate
	WHERE pseudonym = $1 AND role = '` + string(api.RoleRepresentative) + `' AND service = $2 AND level >= $3
	AND from_at <= $4 AND ends_at > $4 AND pip IS NOT NULL`

// Principals implements [api.Representation]. A restored store may lack a
// withdrawal, so until that is acknowledged people log in for themselves only.
func (r *Register) Principals(ctx context.Context, l api.MandateLogin) ([]api.Principal, error) {
	p, err := r.party(l.Subject)
	if err == nil {
		err = r.home.CheckHold(ctx)
	}
	if errors.Is(err, home.ErrHeld) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return store.All(ctx, r.db, func(row store.Row) (principal api.Principal, err error) {
		var label []byte
		if err = row.Scan(&principal.Mandate, &label); err == nil {
			principal.Label, err = p.label(label)
		}
		return principal, err
	}, "SELECT id, label"+usable+" ORDER BY accepted_at, id", p.tag, l.Service, l.Level, r.home.Now())
}

// Exercise implements [api.Representation].
func (r *Register) Exercise(ctx context.Context, u api.MandateUse) (represented api.Represented, _ error) {
	p, err := r.party(u.Subject)
	if err == nil {
		err = r.home.CheckHold(ctx)
	}
	if err != nil {
		return represented, err
	}
	now := r.home.Now()
	var sealed []byte
	err = r.db.Write(ctx, func(tx *store.Tx) error {
		if err := tx.Row(ctx, "SELECT pip, level"+usable+" AND id = $5", p.tag, u.Service, u.Level, now, u.Mandate).Scan(&sealed, &represented.Level); err != nil {
			return orElse(err, api.ErrNotFound)
		}
		_, err := tx.Exec(ctx, "INSERT INTO uses (mandate, minute_at) VALUES ($1, $2)", u.Mandate, now.Truncate(time.Minute))
		return err
	})
	if err == nil {
		err = r.audit.Record(ctx, r.event(u.Mandate, api.RoleRepresentative, api.ActionRead, "used"))
	}
	if err != nil {
		return api.Represented{}, err
	}
	der, err := r.key.Open(sealed)
	if err == nil {
		err = represented.PIP.UnmarshalBinary(der)
	}
	if err == nil {
		represented.PIP, err = represented.PIP.Randomize(rand.Reader)
	}
	return represented, err
}

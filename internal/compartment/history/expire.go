package history

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Retain adds the job that removes old logins.
func (u *Upkeep) Retain(policy privacy.Policy) {
	u.log.home.Retain(time.Hour, "expire logins", func(ctx context.Context, s *home.Sweep) {
		removed, err := u.Expire(ctx, u.log.months.Horizon(policy.History.Before(s.Now)))
		s.Note("logins", removed, err)
	})
}

// Expire implements [api.HistoryUpkeep]. It drops whole months where the store
// has them, and removes the rest a thousand logins at a time, so that new ones
// get their turn in between.
func (u *Upkeep) Expire(ctx context.Context, before time.Time) (total int64, err error) {
	db := u.log.db
	if before.After(u.log.home.Now()) {
		return 0, fmt.Errorf("%w: history cannot expire up to a time that is yet to come", api.ErrInvalid)
	}
	horizon := dayOf(before.UnixMilli())
	due, err := store.Column[bool](db.Row(ctx,
		"SELECT EXISTS (SELECT 1 FROM days WHERE day_at < $1) OR EXISTS (SELECT 1 FROM logins WHERE minute_at < $1)", horizon))
	if err != nil || !due {
		return 0, err
	}
	// The audit log hears it first: the check takes no other word that a day may be gone.
	if err := u.audit.Record(ctx, u.event(api.ActionDelete, daysObject, horizon.String()+" is the oldest day that is kept")); err != nil {
		return 0, err
	}
	if total, err = u.log.months.DropBefore(ctx, time.UnixMilli(int64(horizon)), ""); err != nil {
		return total, err
	}
	for removed := int64(1); removed > 0; total += removed {
		removed, err = db.Exec(ctx, `
			DELETE FROM logins WHERE minute_at < $1 AND (pseudonym, minute_at, id) IN (
				SELECT pseudonym, minute_at, id FROM logins WHERE minute_at < $1 LIMIT 1000)`, horizon)
		if err != nil {
			return total, err
		}
	}
	_, err = db.Exec(ctx, "DELETE FROM days WHERE day_at < $1", horizon)
	return total, err
}

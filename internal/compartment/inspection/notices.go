package inspection

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const maxNotices = 100

// Post implements [api.NoticeBoard].
func (r *Register) Post(ctx context.Context, n api.PostedNotice) error {
	if n.Rule == "" || len(n.Rule) > maxText || len(n.Means) > maxText || n.Hour.IsZero() {
		return fmt.Errorf("%w: a notice has a time, and a rule and means of at most %d bytes", api.ErrInvalid, maxText)
	}
	pseudonym, err := api.OpenSubject(r.ring, n.Subject)
	if err != nil {
		return err
	}
	_, err = r.db.Exec(ctx, "INSERT INTO notices (pseudonym, hour_at, rule, means) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
		pseudonym, n.Hour.Truncate(time.Hour), n.Rule, n.Means)
	return err
}

// Notices implements [api.NoticeBoard].
func (r *Register) Notices(ctx context.Context, subject *polymorph.Message) ([]api.Notice, error) {
	pseudonym, err := api.OpenSubject(r.ring, subject)
	if err != nil {
		return nil, err
	}
	return store.All(ctx, r.db, func(row store.Row) (n api.Notice, err error) {
		err = row.Scan(&n.Rule, &n.Means, &n.Hour)
		return n, err
	}, "SELECT rule, means, hour_at FROM notices WHERE pseudonym = $1 ORDER BY hour_at DESC, rule, means LIMIT $2", pseudonym, maxNotices)
}

// ExpireNotices removes the notices from before a time, a thousand at a time,
// and returns how many.
func (r *Register) ExpireNotices(ctx context.Context, before time.Time) (total int64, err error) {
	for removed := int64(1); removed > 0 && err == nil; total += removed {
		removed, err = r.db.Exec(ctx, `
			DELETE FROM notices WHERE (pseudonym, hour_at, rule, means) IN (
				SELECT pseudonym, hour_at, rule, means FROM notices WHERE hour_at < $1 LIMIT 1000)`, before)
	}
	return total, err
}

package upkeep

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A trouble is a job that was not [Fine] when it was last seen.
type trouble struct {
	compartment, job string
	succeeded, since time.Time
	raised           bool
}

func (t trouble) String() string { return strings.TrimSuffix(t.compartment+": "+t.job, ": ") }

func (t trouble) is(j Job) bool { return t.compartment == j.Compartment && t.job == j.Name }

func scanTrouble(row store.Row) (t trouble, err error) {
	err = row.Scan(&t.compartment, &t.job, &t.succeeded, &t.since, &t.raised)
	return t, err
}

// watch counts from when it first saw a trouble, not from the job's last run:
// after a standstill every job is late until it has had its turn.
func (s *Service) watch(ctx context.Context) error {
	report, err := s.reportJob(ctx)
	if err != nil {
		return err
	}
	troubled := slices.DeleteFunc(append(s.Jobs(ctx), report), func(j Job) bool { return j.Health == Fine })
	var alarms []Job
	err = s.db.Write(ctx, func(tx *store.Tx) error {
		known, err := store.All(ctx, tx, scanTrouble, "SELECT compartment, job, succeeded_at, since_at, raised FROM troubles")
		if err != nil {
			return err
		}
		for _, j := range troubled {
			var t trouble
			if at := slices.IndexFunc(known, func(t trouble) bool { return t.is(j) }); at >= 0 {
				t = known[at]
			}
			if raised, err := s.follow(ctx, tx, t, j); err != nil {
				return err
			} else if raised {
				alarms = append(alarms, j)
			}
		}
		for _, t := range known {
			lasts := func(j Job) bool { return t.is(j) || j.Health == Unreachable && j.Compartment == t.compartment }
			if !slices.ContainsFunc(troubled, lasts) {
				if err := s.end(ctx, tx, t); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, j := range alarms {
		s.home.Log.Error("alarm: a job is in trouble; run 'sluier privacy report'", "in", j.Compartment, "job", j.Name, "health", j.Health)
	}
	return nil
}

// follow brings what is known of a trouble, if anything, up to date.
func (s *Service) follow(ctx context.Context, tx *store.Tx, t trouble, j Job) (raised bool, err error) {
	switch now := s.home.Now(); {
	case t.raised:
		return false, nil
	case t.since.IsZero() || t.succeeded.UnixMilli() != j.Succeeded.UnixMilli():
		_, err = tx.Exec(ctx, `
			INSERT INTO troubles (compartment, job, succeeded_at, since_at, raised) VALUES ($1, $2, $3, $4, FALSE)
			ON CONFLICT (compartment, job) DO UPDATE SET succeeded_at = $3, since_at = $4`, j.Compartment, j.Name, j.Succeeded, now)
		return false, err
	case now.Sub(t.since) < s.policy.AlarmAfter:
		return false, nil
	}
	if _, err := tx.Exec(ctx, "UPDATE troubles SET raised = TRUE WHERE compartment = $1 AND job = $2", t.compartment, t.job); err != nil {
		return false, err
	}
	text := fmt.Sprintf("%s has been %s since %s", t, j.Health, t.since.Format(time.RFC3339))
	if err := s.toAudit.Put(ctx, tx, t.compartment, s.event("", "retention:"+t.compartment, j.Failure, text)); err != nil {
		return false, err
	}
	return true, s.mail(ctx, tx, fmt.Sprintf("%s is %s", t, j.Health), text+".")
}

func (s *Service) end(ctx context.Context, tx *store.Tx, t trouble) error {
	if _, err := tx.Exec(ctx, "DELETE FROM troubles WHERE compartment = $1 AND job = $2", t.compartment, t.job); err != nil || !t.raised {
		return err
	}
	text := t.String() + " works again"
	if err := s.toAudit.Put(ctx, tx, t.compartment, s.event("", "retention:"+t.compartment, text, "")); err != nil {
		return err
	}
	return s.mail(ctx, tx, text, text+".")
}

// Alarms counts the retention jobs whose alarm stands.
func (s *Service) Alarms(ctx context.Context) (int, error) {
	return store.Column[int](s.db.Row(ctx, "SELECT count(*) FROM troubles WHERE raised AND job <> $1", reportJob))
}

package fraud

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

// Retain adds the job that removes old events, alerts and closed cases.
func (l *Log) Retain(policy privacy.Policy) {
	l.home.Retain(time.Hour, "expire events and cases", func(ctx context.Context, s *home.Sweep) {
		before := policy.Fraud.Before(s.Now)
		removed, err := l.Expire(ctx, before)
		s.Note("events and alerts", removed, err)
		removed, err = l.ExpireCases(ctx, before)
		s.Note("cases", removed, err)
	})
}

// Expire removes the events and alerts from before a time, and returns how
// many. A case keeps its own copies.
func (l *Log) Expire(ctx context.Context, before time.Time) (int64, error) {
	events, err := l.drain(ctx, "DELETE FROM events WHERE id IN (SELECT id FROM events WHERE happened_at < $1 LIMIT 1000)", before)
	if err != nil {
		return events, err
	}
	alerts, err := l.drain(ctx, "DELETE FROM alerts WHERE id IN (SELECT id FROM alerts WHERE raised_at < $1 LIMIT 1000)", before)
	return events + alerts, err
}

// ExpireCases removes the cases that were closed before a time, each with its
// whole file, and returns how many. An open case never expires.
func (l *Log) ExpireCases(ctx context.Context, before time.Time) (int64, error) {
	return l.drain(ctx, "DELETE FROM cases WHERE id IN (SELECT id FROM cases WHERE closed_at < $1 LIMIT 1)", before)
}

// drain repeats a deletion until nothing is left. The statement limits its own
// batch, so that logins get their turn in between.
func (l *Log) drain(ctx context.Context, statement string, before time.Time) (total int64, err error) {
	for {
		removed, err := l.db.Exec(ctx, statement, before)
		if err != nil || removed == 0 {
			return total, err
		}
		total += removed
	}
}

package foureyes

import (
	"context"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A State is how far a change has come.
type State string

// The states. Records are frozen in the first two.
const (
	Waiting     State = "waiting"
	Running     State = "running"
	Ready       State = "ready" // for its author to collect
	Done        State = "done"
	Failed      State = "failed"
	Interrupted State = "interrupted" // the process stopped: it may or may not have had its effect
	Rejected    State = "rejected"
	Withdrawn   State = "withdrawn"
	Lapsed      State = "lapsed"
	Uncollected State = "uncollected"
)

type step string

const (
	propose   step = "proposed"
	edit      step = "edited"
	withdraw  step = "withdrawn"
	reject    step = "rejected"
	lapse     step = "lapsed"
	approve   step = "approved"
	finish    step = "carried out"
	hold      step = "ready to collect"
	fail      step = "failed"
	interrupt step = "interrupted"
	collect   step = "collected"
	abandon   step = "not collected"
)

var steps = map[step]struct{ from, to State }{
	withdraw:  {Waiting, Withdrawn},
	reject:    {Waiting, Rejected},
	lapse:     {Waiting, Lapsed},
	approve:   {Waiting, Running},
	finish:    {Running, Done},
	hold:      {Running, Ready},
	fail:      {Running, Failed},
	interrupt: {Running, Interrupted},
	collect:   {Ready, Done},
	abandon:   {Ready, Uncollected},
}

// onExpiry never runs a change again: at most once is the promise.
var onExpiry = map[State]step{Waiting: lapse, Running: interrupt, Ready: abandon}

// longestRun is far beyond the deadline of the request that runs a change.
const longestRun = 10 * time.Minute

// after returns the change as a step leaves it.
func (q *Queue) after(c Change, s step) Change {
	c.State, c.Expires = steps[s].to, time.Time{}
	if period, ok := map[State]time.Duration{Running: longestRun, Ready: q.periods.Collect}[c.State]; ok {
		c.Expires = q.now().Add(period)
	}
	return c
}

// swap stores c if the change is still in the state from, at c's revision. It
// is the one statement that settles every race.
func swap(ctx context.Context, tx *store.Tx, from State, c Change) error {
	changed, err := tx.Exec(ctx, `UPDATE changes SET state = $4, expires_at = $5, decider = $6, decided_at = $7, remark = $8
		WHERE id = $1 AND state = $2 AND revision = $3`, c.ID, from, c.Revision, c.State, c.Expires, c.Decider, c.Decided, c.Remark)
	switch {
	case err != nil:
		return err
	case changed == 0:
		return refusal.Overtaken
	case c.State == Waiting || c.State == Running:
		return nil
	}
	return thaw(ctx, tx, c.ID)
}

func (q *Queue) put(ctx context.Context, from State, c Change) error {
	return q.db.Write(ctx, func(tx *store.Tx) error { return swap(ctx, tx, from, c) })
}

// take takes a step that sets nothing else going, and records it.
func (q *Queue) take(ctx context.Context, by api.AuditUser, c Change, s step) error {
	if err := q.put(ctx, steps[s].from, q.after(c, s)); err != nil {
		return err
	}
	return q.audit.Record(ctx, q.event(by, c, s))
}

func (q *Queue) sweep(ctx context.Context, s *home.Sweep) {
	s.Note("changes", 0, q.expire(ctx))
	s.Delete(ctx, "changes", "asked_at < $1 AND expires_at IS NULL", s.Now.Add(-q.periods.Keep))
}

func (q *Queue) expire(ctx context.Context) error {
	expired, err := store.All(ctx, q.db, q.scan, selectChanges+" WHERE expires_at <= $1", q.now())
	if err != nil {
		return err
	}
	for _, c := range expired {
		if err := q.take(ctx, api.AuditUser{}, c, onExpiry[c.State]); err != nil && !errors.Is(err, refusal.Overtaken) {
			return err
		}
	}
	return nil
}

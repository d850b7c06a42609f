package eckid

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A tally counts single requests in memory, so that few of them wait for the store.
type tally struct {
	mu     sync.Mutex
	counts map[caller]int
}

// add returns the count, and starts it afresh, once it has reached step.
func (t *tally) add(who caller, n, step int) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts == nil {
		t.counts = map[caller]int{}
	}
	if n += t.counts[who]; n < step {
		t.counts[who] = n
		return 0
	}
	delete(t.counts, who)
	return n
}

func (t *tally) callers() []caller {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Collect(maps.Keys(t.counts))
}

// countSingle lets the store lag by a fiftieth of the threshold at most.
func (s *Service) countSingle(ctx context.Context, who caller) error {
	return s.addVolume(ctx, who, s.singles.add(who, 1, min(s.config.SchoolVolume, s.config.SupplierVolume)/50))
}

func (s *Service) flushSingles(ctx context.Context) error {
	var errs []error
	for _, who := range s.singles.callers() {
		errs = append(errs, s.addVolume(ctx, who, s.singles.add(who, 0, 0)))
	}
	return errors.Join(errs...)
}

func (s *Service) addVolume(ctx context.Context, who caller, requests int) error {
	if requests == 0 {
		return nil
	}
	ctx = context.WithoutCancel(ctx) // hanging up must not lose the count
	return s.db.Write(ctx, func(tx *store.Tx) error {
		if err := s.watch(ctx, tx, who, requests, api.EckSchoolVolume, string(who.brin), s.config.SchoolVolume); err != nil {
			return err
		}
		return s.watch(ctx, tx, who, requests, api.EckSupplierVolume, string(who.supplier), s.config.SupplierVolume)
	})
}

// watch adds to a subject's volume. While that is over its threshold, it raises
// an alert once a day.
func (s *Service) watch(ctx context.Context, tx *store.Tx, who caller, requests int, limit api.EckLimit, subject string, threshold int) error {
	now := s.home.Now()
	_, err := tx.Exec(ctx, `
		INSERT INTO volumes (subject, hour, requests) VALUES ($1, $2, $3)
		ON CONFLICT (subject, hour) DO UPDATE SET requests = volumes.requests + $3`, subject, now.Truncate(time.Hour), requests)
	if err != nil {
		return err
	}
	var total, alerts int
	err = tx.Row(ctx, `
		SELECT SUM(requests), (SELECT COUNT(*) FROM excesses WHERE kind = $3 AND subject = $1 AND last_at > $2 AND lifted IS NULL)
		FROM volumes WHERE subject = $1 AND hour > $2`, subject, now.Add(-day), limit).Scan(&total, &alerts)
	if err != nil || total <= threshold || alerts > 0 {
		return err
	}
	if err := noteExcess(ctx, tx, limit, subject, who.supplier, now); err != nil {
		return err
	}
	s.home.Log.Warn("unusual volume of single requests", "limit", limit, "brin", who.brin, "supplier", who.supplier, "requests", total)
	return s.record(ctx, api.AuditEvent{
		Kind: api.KindIncident, Actor: who.actor(), Action: api.ActionRead, Object: who.object(), Outcome: api.Success,
		Reason: fmt.Sprintf("%s: %d single requests in 24 hours", limit, total),
	})
}

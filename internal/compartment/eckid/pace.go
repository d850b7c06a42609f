package eckid

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	relaxedPerDay = 1000
	maxDelay      = time.Hour
)

// A Rehearsal makes a sandbox as awkward as the real thing, so that a developer
// can see a client cope. The zero value relaxes it again.
type Rehearsal struct {
	Strict bool          // enforce the limits of production
	Delay  time.Duration // for which a batch is not finished
}

// Rehearse takes effect at once, also in a process that is serving.
func (s *Service) Rehearse(ctx context.Context, r Rehearsal) error {
	switch {
	case s.config.Environment != api.EckInSandbox:
		return fmt.Errorf("%w: only a sandbox's limits can be switched; change the settings instead", api.ErrNotAllowed)
	case r.Delay < 0 || r.Delay > maxDelay:
		return fmt.Errorf("%w: the delay is from 0s to %s", api.ErrInvalid, maxDelay)
	}
	_, err := s.db.Exec(ctx, `INSERT INTO rehearsal (id, enforced, delay) VALUES (1, $1, $2)
		ON CONFLICT (id) DO UPDATE SET enforced = $1, delay = $2`, r.Strict, r.Delay)
	return err
}

// A pace is how fast a school may go through batches.
type pace struct {
	perDay          int
	interval, delay time.Duration
}

func (s *Service) pace(ctx context.Context, q store.Querier) (pace, error) {
	r := Rehearsal{Strict: s.config.Environment != api.EckInSandbox}
	if err := q.Row(ctx, `SELECT enforced, delay FROM rehearsal`).Scan(&r.Strict, &r.Delay); err != nil && !errors.Is(err, store.ErrNoRows) {
		return pace{}, err
	}
	if !r.Strict {
		return pace{relaxedPerDay, 0, r.Delay}, nil
	}
	return pace{s.config.BatchesPerDay, s.config.RetrievalInterval.Truncate(time.Second), r.Delay}, nil
}

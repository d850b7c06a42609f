package eckid

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

func forgetResults(ctx context.Context, sweep *home.Sweep) {
	sweep.Delete(ctx, "results", "expires <= $1", sweep.Now)
	sweep.Delete(ctx, "volumes", "hour <= $1", sweep.Now.Add(-day))
}

// Retain adds the job that removes what is only kept to trace a fault.
func (s *Service) Retain(policy privacy.Policy) {
	s.home.Retain(time.Hour, "forget old batches and excesses", func(ctx context.Context, sweep *home.Sweep) {
		before := policy.Technical.Before(sweep.Now)
		sweep.Drain(ctx, "batches", "id", "submitted < $1 AND id NOT IN (SELECT batch FROM results)", before)
		sweep.Delete(ctx, "excesses", "last_at < $1", before)
	})
}

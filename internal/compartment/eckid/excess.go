package eckid

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// exceededLimit returns the limit that a fault enforces, if it enforces one.
func (s *Service) exceededLimit(c *call, fault *eck.Fault) api.EckLimit {
	switch {
	case c.board == "":
		return ""
	case fault == eck.ErrBatchTooLarge, fault.Name == eck.InvalidBatch && len(c.Items) > s.config.BatchSize:
		return api.EckBatchSize
	case fault.Name == eck.DailyLimitExceeded:
		return api.EckBatchesPerDay
	case fault.Name == eck.TemporaryBlocked:
		return api.EckRetrievalRate
	}
	return ""
}

func noteExcess(ctx context.Context, tx *store.Tx, limit api.EckLimit, subject string, supplier eck.OIN, now time.Time) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO excesses (kind, subject, supplier, times, first_at, last_at) VALUES ($1, $2, $3, 1, $4, $4)
		ON CONFLICT (kind, subject) DO UPDATE SET supplier = $3, last_at = $4, lifted = NULL,
			times = CASE WHEN excesses.lifted IS NULL THEN excesses.times + 1 ELSE 1 END,
			first_at = CASE WHEN excesses.lifted IS NULL THEN excesses.first_at ELSE $4 END`, limit, subject, supplier, now)
	return err
}

// Excesses implements [api.EckID].
func (s *Service) Excesses(ctx context.Context, _ struct{}) ([]api.EckExcess, error) {
	return store.All(ctx, s.db, func(row store.Row) (e api.EckExcess, err error) {
		err = row.Scan(&e.Limit, &e.Subject, &e.Name, &e.Board, &e.Supplier, &e.Times, &e.First, &e.Last, &e.Lifted)
		return e, err
	}, `SELECT kind, subject, COALESCE(schools.name, suppliers.name, ''), COALESCE(board, ''), supplier, times, first_at, last_at, lifted
		FROM excesses LEFT JOIN schools ON brin = subject LEFT JOIN suppliers ON oin = subject
		ORDER BY last_at DESC, subject, kind LIMIT 500`)
}

// restartCount has a statement for each limit that is counted over time.
var restartCount = map[api.EckLimit]string{
	api.EckBatchesPerDay:  `UPDATE batches SET submit_counts = FALSE WHERE brin = $1 AND submit_counts`,
	api.EckRetrievalRate:  `UPDATE batches SET retrieval_counts = FALSE WHERE brin = $1 AND retrieval_counts`,
	api.EckSchoolVolume:   `DELETE FROM volumes WHERE subject = $1`,
	api.EckSupplierVolume: `DELETE FROM volumes WHERE subject = $1`,
}

// Lift implements [api.EckID].
func (s *Service) Lift(ctx context.Context, lift api.EckLift) error {
	return s.change(ctx, deskEvent(lift.Actor, "limit:"+string(lift.Limit)+" of:"+lift.Subject, "lifted"), func(tx *store.Tx) error {
		err := changeOne(ctx, tx, `UPDATE excesses SET lifted = $1 WHERE kind = $2 AND subject = $3 AND lifted IS NULL`, s.home.Now(), lift.Limit, lift.Subject)
		if restart, counted := restartCount[lift.Limit]; err == nil && counted {
			_, err = tx.Exec(ctx, restart, lift.Subject)
		}
		return err
	})
}

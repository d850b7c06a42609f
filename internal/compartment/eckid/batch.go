package eckid

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

const keepResults = 7 * day

// A result is what is stored of a batch. It is worked out while the caller
// waits, which takes a fraction of a second and keeps hpgns off the disk.
type result struct{ Succeeded, Failed []eck.Item }

func (s *Service) submitStampseudonyms(ctx context.Context, c *call) (*eck.Response, error) {
	if err := s.admitBatch(ctx, c); err != nil {
		return nil, err
	}
	hpgns := make([]hpgn, 0, len(c.Items))
	for _, item := range c.Items {
		if h, err := parseHPGN(item.Value); err == nil {
			hpgns = append(hpgns, h)
		}
	}
	known, err := s.substitutionsOf(ctx, s.db, hpgns...)
	if err != nil {
		return nil, err
	}
	return s.submit(ctx, c, func(value string) (string, error) {
		h, err := parseHPGN(value)
		if err != nil {
			return "", err
		}
		return known.lookUp(h, c.now)
	})
}

func (s *Service) submitEckIDs(ctx context.Context, c *call) (*eck.Response, error) {
	if err := s.checkConcepts(ctx, c); err != nil {
		return nil, err
	}
	if err := s.admitBatch(ctx, c); err != nil {
		return nil, err
	}
	return s.submit(ctx, c, func(value string) (string, error) { return s.keys.eckID(value, c.Chain, c.Sector) })
}

func (s *Service) admitBatch(ctx context.Context, c *call) error {
	switch {
	case len(c.Items) == 0:
		return eck.InvalidBatch.Faultf("the batch is empty; send at least one item")
	case len(c.Items) > s.config.BatchSize:
		return eck.InvalidBatch.Faultf("a batch holds at most %d items; split it", s.config.BatchSize)
	}
	seen := make(map[int32]bool, len(c.Items))
	for _, item := range c.Items {
		if seen[item.Index] {
			return eck.InvalidBatch.Faultf("an index is used twice; give each item its own")
		}
		seen[item.Index] = true
	}
	return s.checkDailyLimit(ctx, s.db, c) // spares the work; the check that counts comes with the write
}

func (s *Service) checkDailyLimit(ctx context.Context, q store.Querier, c *call) error {
	pace, err := s.pace(ctx, q)
	if err != nil {
		return err
	}
	var count int
	var oldest time.Time
	err = q.Row(ctx, `SELECT COUNT(*), MIN(submitted) FROM batches WHERE brin = $1 AND submitted > $2 AND submit_counts`,
		c.brin, c.now.Add(-day)).Scan(&count, &oldest)
	if err == nil && count >= pace.perDay {
		return eck.DailyLimitExceeded.Faultf("a school may submit %d batches in 24 hours; submit again at %s, or ask the service desk to lift the limit",
			pace.perDay, eck.FormatTime(oldest.Add(day)))
	}
	return err
}

func (s *Service) submit(ctx context.Context, c *call, derive func(string) (string, error)) (*eck.Response, error) {
	var done result
	for _, item := range c.Items {
		value, err := derive(item.Value)
		if err == nil {
			done.Succeeded = append(done.Succeeded, eck.Item{Index: item.Index, Value: value})
			continue
		}
		if fault, ok := errors.AsType[*eck.Fault](err); !ok || fault.Name.Ours() {
			return nil, err
		}
		done.Failed = append(done.Failed, eck.Item{Index: item.Index, Value: err.Error()})
	}
	encoded, err := json.Marshal(done)
	if err != nil {
		return nil, err
	}
	id, sealed := newBatchID(c.now), s.keys.Seal(encoded)
	return &eck.Response{Value: id}, s.change(ctx, c.event(), func(tx *store.Tx) error {
		if err := s.checkDailyLimit(ctx, tx, c); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `INSERT INTO batches (id, brin, submitted, submit_counts, retrieval_counts) VALUES ($1, $2, $3, TRUE, FALSE)`, id, c.brin, c.now)
		if err == nil {
			_, err = tx.Exec(ctx, `INSERT INTO results (batch, expires, items) VALUES ($1, $2, $3)`, id, c.now.Add(keepResults), sealed)
		}
		return err
	})
}

func newBatchID(now time.Time) string {
	var random [16]byte
	rand.Read(random[:])
	return now.UTC().Format("20060102150405") + hex.EncodeToString(random[:])
}

func (s *Service) retrieveBatch(ctx context.Context, c *call) (*eck.Response, error) {
	var done result
	err := s.change(ctx, c.event(), func(tx *store.Tx) error {
		now := s.home.Now() // later than that of any call that came first in a race
		if err := s.admitRetrieval(ctx, tx, c, now); err != nil {
			return err
		}
		var sealed []byte
		if err := tx.Row(ctx, `DELETE FROM results WHERE batch = $1 RETURNING items`, c.Batch).Scan(&sealed); err != nil {
			return err
		}
		encoded, err := s.keys.unseal(sealed)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(encoded, &done); err != nil {
			return err
		}
		return changeOne(ctx, tx, `UPDATE batches SET retrieved = $1, retrieval_counts = TRUE WHERE id = $2`, now, c.Batch)
	})
	if len(done.Failed) > 0 {
		c.variant = withFailures
	}
	return &eck.Response{Succeeded: done.Succeeded, Failed: done.Failed}, err
}

// admitRetrieval gives lasting refusals first: clients retry on the others.
func (s *Service) admitRetrieval(ctx context.Context, tx *store.Tx, c *call, now time.Time) error {
	pace, err := s.pace(ctx, tx)
	if err != nil {
		return err
	}
	var submitted, retrieved, expires, previous time.Time
	err = tx.Row(ctx, `
		SELECT submitted, retrieved, expires, (SELECT MAX(retrieved) FROM batches WHERE brin = $2 AND retrieval_counts)
		FROM batches LEFT JOIN results ON batch = id WHERE id = $1 AND brin = $2`, c.Batch, c.brin).Scan(&submitted, &retrieved, &expires, &previous)
	switch next := previous.Add(pace.interval); {
	case errors.Is(err, store.ErrNoRows):
		return eck.InvalidBatchIdentifier.Faultf("this school has no such batch; send the identifier that the submit returned")
	case err != nil:
		return err
	case !retrieved.IsZero():
		return eck.ContentAlreadyRetrieved.Faultf("the result was handed out before and then deleted; submit the batch again")
	case !now.Before(expires):
		return eck.ContentRemoved.Faultf("the result was deleted after %d days; submit the batch again", keepResults/day)
	case now.Before(next):
		return eck.TemporaryBlocked.Faultf("a school may retrieve one batch in %s; try again at %s", pace.interval, eck.FormatTime(next))
	case pace.delay > 0 && now.Before(submitted.Add(pace.delay)):
		return eck.NotFinished.Faultf("the batch is not ready; try again in a moment")
	}
	return nil
}

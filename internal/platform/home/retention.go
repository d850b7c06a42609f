package home

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	retentionPrefix = "retention: " // of the job's name, and of its note in the store
	removeAtOnce    = 1000          // logins wait for each such step
)

// A RetentionJob is a job that removes old data, with what its store remembers of it.
type RetentionJob struct {
	Name      string        `json:"name"`
	Every     time.Duration `json:"every"`
	Ran       time.Time     `json:"ran,omitzero"`
	Succeeded time.Time     `json:"succeeded,omitzero"`
	Failure   string        `json:"failure,omitempty"` // of the last run
	// Removed is by the last run, and Total by all.
	Removed Rows `json:"removed,omitempty"`
	Total   Rows `json:"total,omitempty"`
}

// Rows are counts by table. Rows that went with their parent are not among them.
type Rows map[string]int64

// A Sweep is one run of a retention job. A step that fails fails the run, and
// keeps no later step from removing what it can.
type Sweep struct {
	Now time.Time

	db      *store.DB
	removed Rows
	failure error
}

// Retain is [Home.Every] for a job that removes old data. Each run is recorded
// in the store, so that another process can tell when they stop.
func (h *Home) Retain(interval time.Duration, name string, run func(context.Context, *Sweep)) {
	h.Every(interval, retentionPrefix+name, func(ctx context.Context) error {
		s := &Sweep{Now: h.Now(), db: h.db, removed: Rows{}}
		run(ctx, s)
		if ctx.Err() != nil && len(s.removed) == 0 {
			return ctx.Err()
		}
		return errors.Join(s.failure, h.noteSweep(context.WithoutCancel(ctx), name, s))
	})
}

func (h *Home) noteSweep(ctx context.Context, name string, s *Sweep) error {
	return h.db.Write(ctx, func(tx *store.Tx) error {
		j, err := retentionNote(ctx, tx, name)
		if err != nil {
			return err
		}
		j.Ran, j.Removed, j.Failure = h.Now().UTC(), s.removed, ""
		if s.failure == nil {
			j.Succeeded = j.Ran
		} else {
			j.Failure = fmt.Sprintf("%.300s", strings.ReplaceAll(s.failure.Error(), "\n", "; "))
		}
		for table, rows := range s.removed {
			j.Total[table] += rows
		}
		note, err := json.Marshal(j)
		if err != nil {
			return err
		}
		return tx.SetNote(ctx, retentionPrefix+name, note)
	})
}

func retentionNote(ctx context.Context, q store.Querier, name string) (RetentionJob, error) {
	j := RetentionJob{Name: name, Total: Rows{}}
	note, err := store.Note(ctx, q, retentionPrefix+name)
	if errors.Is(err, store.ErrNoRows) {
		return j, nil
	}
	if err != nil {
		return j, err
	}
	return j, json.Unmarshal(note, &j)
}

// Retention returns the compartment's retention jobs, also those that never ran.
func (h *Home) Retention(ctx context.Context) ([]RetentionJob, error) {
	var jobs []RetentionJob
	for _, j := range h.jobs {
		if name, retains := strings.CutPrefix(j.name, retentionPrefix); retains {
			noted, err := retentionNote(ctx, h.db, name)
			if err != nil {
				return nil, err
			}
			noted.Every = j.interval
			jobs = append(jobs, noted)
		}
	}
	return jobs, nil
}

// Note takes the outcome of a step that removed rows by itself.
func (s *Sweep) Note(table string, removed int64, err error) {
	if removed > 0 {
		s.removed[table] += removed
	}
	if err != nil {
		s.failure = errors.Join(s.failure, fmt.Errorf("%s: %w", table, err))
	}
}

// Delete removes the rows that meet a condition, and returns how many.
func (s *Sweep) Delete(ctx context.Context, table, condition string, args ...any) int64 {
	removed, err := s.db.Exec(ctx, "DELETE FROM "+table+" WHERE "+condition, args...)
	s.Note(table, removed, err)
	return removed
}

// Drain is Delete in batches, for a table that may have a great many such rows.
// Key lists the columns that tell its rows apart.
func (s *Sweep) Drain(ctx context.Context, table, key, condition string, args ...any) {
	batch := fmt.Sprintf("(%[1]s) IN (SELECT %[1]s FROM %[2]s WHERE %[3]s LIMIT %[4]d)", key, table, condition, removeAtOnce)
	for full := true; full; {
		full = s.Delete(ctx, table, batch, args...) == removeAtOnce
	}
}

// Expired removes the rows whose column expires_at has passed, and returns how many.
func (s *Sweep) Expired(ctx context.Context, tables ...string) (removed int64) {
	for _, table := range tables {
		removed += s.Delete(ctx, table, "expires_at <= $1", s.Now)
	}
	return removed
}

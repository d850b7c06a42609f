package store

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"
)

type tally struct{ commits, failures atomic.Uint64 }

// count leaves out a transaction that its one caller rolled back for a reason of its own.
func (t *tally) count(group []*write, err error) {
	switch {
	case err != nil || slices.ContainsFunc(group, func(w *write) bool { return errors.Is(w.err, ErrFull) || errors.Is(w.err, ErrUnavailable) }):
		t.failures.Add(1)
	case len(group) > 1 || group[0].err == nil:
		t.commits.Add(1)
	}
}

// Commits counts this process's transactions: those that were committed, and
// those that the disk or the database failed.
func (db *DB) Commits() (done, failed uint64) {
	return db.tally.commits.Load(), db.tally.failures.Load()
}

// Ping reads from the store.
func (db *DB) Ping(ctx context.Context) error {
	_, err := Column[int](db.Row(ctx, "SELECT count(*) FROM "+notesTable))
	return err
}

// Clock returns the time at a store in PostgreSQL.
func (db *DB) Clock(ctx context.Context) (time.Time, error) {
	return Column[time.Time](db.Row(ctx, "SELECT (extract(epoch FROM clock_timestamp()) * 1000)::bigint"))
}

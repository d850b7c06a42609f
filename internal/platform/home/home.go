// Package home is what a compartment is given to live in: a store, a vault, a
// clock, a log and a place for its periodic jobs.
//
// A compartment never learns where its files are, and has nothing to close.
// Whoever made the Home runs its jobs and closes it. The store is a SQLite file,
// unless [Home.UseDatabase] has put it in PostgreSQL.
//
// A store may be a restored backup, which knows nothing of what came after. A
// compartment that keeps anything single-use voids it in [Home.AfterRestore],
// and one that could let in what has been revoked asks [Home.CheckHold] first.
package home

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// A Home belongs to one compartment.
type Home struct {
	Name  string
	Vault vault.Vault
	Now   func() time.Time
	Log   *slog.Logger

	dir  string
	db   *store.DB
	jobs []job
}

type job struct {
	name     string
	interval time.Duration
	run      func(context.Context) error
	wake     chan struct{}
	tally    *tally
}

// New returns the home of the compartment name, in the folder root/name.
func New(root, name string, now func() time.Time, log *slog.Logger) *Home {
	dir := filepath.Join(root, name)
	return &Home{
		Name:  name,
		Vault: vault.At(filepath.Join(dir, VaultFolder)).Under(vault.ProcessLock()),
		Now:   now,
		Log:   log.With("compartment", name),
		dir:   dir,
	}
}

// OpenStore opens the compartment's one store, migrated by the folder
// "migrations" of files.
func (h *Home) OpenStore(ctx context.Context, files fs.FS) (*store.DB, error) {
	if h.db != nil {
		return h.db, nil
	}
	if err := os.MkdirAll(h.dir, 0o700); err != nil {
		return nil, err
	}
	at, err := h.Location()
	if err != nil {
		return nil, err
	}
	h.db, err = store.OpenAt(ctx, at, files)
	return h.db, err
}

// Store returns the store that the compartment opened, or nil.
func (h *Home) Store() *store.DB { return h.db }

// Every adds a job that runs at the start, then at each interval, and soon
// after wake is called. A job must be safe to run in several processes at once.
func (h *Home) Every(interval time.Duration, name string, run func(context.Context) error) (wake func()) {
	j := job{name, interval, run, make(chan struct{}, 1), new(tally)}
	h.jobs = append(h.jobs, j)
	return func() {
		select {
		case j.wake <- struct{}{}:
		default:
		}
	}
}

// Run runs the jobs until ctx ends. A failure is logged, and the job runs
// again at its next turn.
func (h *Home) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, j := range h.jobs {
		running.Go(func() {
			tick := time.Tick(j.interval)
			for ctx.Err() == nil {
				if err := j.run(ctx); err == nil {
					j.tally.succeeded.Store(new(h.Now()))
				} else if ctx.Err() == nil {
					j.tally.failures.Add(1)
					h.Log.Error("job failed", "job", j.name, "error", err)
				}
				select {
				case <-tick:
				case <-j.wake:
				case <-ctx.Done():
				}
			}
		})
	}
	running.Wait()
}

// RunOnce runs each job once, in order.
func (h *Home) RunOnce(ctx context.Context) error {
	var errs []error
	for _, j := range h.jobs {
		errs = append(errs, j.run(ctx))
	}
	return errors.Join(errs...)
}

// Close closes the store.
func (h *Home) Close() error {
	if h.db == nil {
		return nil
	}
	return h.db.Close()
}

// Package oldlog converts a login log that is keyed by BSN into history.
//
// It is not part of the running compartment, which never sees a BSN: it runs in
// the operator's command. [Import] reads the file once and in batches, asks
// activation for each person's DEP, and keeps BSNs in memory only. No error
// repeats a cell. To resume, or after mending rows, import the file again.
package oldlog

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/history"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	batchSize = 1000
	// crowd is the fewest people in a batch that gets a receipt. A hash of a few
	// BSNs could be undone by trying them all.
	crowd = 32
)

// An Import is one file's conversion.
type Import struct {
	Activation api.Activation
	History    *history.Log
	Now        time.Time

	Zone  *time.Location  // of a time that names none
	Level assurance.Level // of a row that names none; optional

	// Bad hears of each row that is left out, in order, and Progress of each
	// batch that is done. Their calls never overlap.
	Bad      func(line int, problem error)
	Progress func(Counts)
}

// Counts says what became of the rows.
type Counts struct{ Added, Known, Bad int64 }

// Rows returns the sum of the counts.
func (c Counts) Rows() int64 { return c.Added + c.Known + c.Bad }

// A batch is the good rows among batchSize in a row. Bad ones count towards its
// size, so that mending one does not shift the batches after it.
type batch struct {
	logins []login
	bad    int64
}

// Run imports a CSV or xlsx file. What it counts is durable, also after an error.
func (im Import) Run(ctx context.Context, file io.Reader) (Counts, error) {
	table, err := im.open(file)
	if err != nil {
		return Counts{}, err
	}
	var (
		mu     sync.Mutex
		counts Counts
		people = directory{activation: im.Activation, history: im.History, known: map[polymorph.BSN]history.Person{}}
	)
	bad := im.Bad
	im.Bad = func(line int, problem error) {
		mu.Lock()
		defer mu.Unlock()
		bad(line, problem)
	}
	workers, work := errgroup.WithContext(ctx)
	workers.SetLimit(runtime.GOMAXPROCS(0) + 1) // one is mostly waiting for the disk
	unreadable := im.batches(work, table, func(b batch) {
		workers.Go(func() error {
			added, err := im.store(work, &people, b)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				counts = Counts{counts.Added + added, counts.Known + int64(len(b.logins)) - added, counts.Bad + b.bad}
				im.Progress(counts)
			}
			return err
		})
	})
	if err := workers.Wait(); err != nil {
		return counts, err
	}
	return counts, unreadable
}

func (im Import) store(ctx context.Context, people *directory, b batch) (added int64, err error) {
	bsns := map[polymorph.BSN]history.Person{}
	hash := sha256.New()
	for _, l := range b.logins {
		bsns[l.bsn] = history.Person{}
		fmt.Fprintln(hash, l.bsn.Digits(), l.Minute.Unix(), l.Provider, l.Level, l.Means)
	}
	var receipt history.Receipt
	if len(bsns) >= crowd {
		receipt = hash.Sum(nil)
		if done, err := im.History.Imported(ctx, receipt); done || err != nil {
			return 0, err
		}
	}
	if err := people.fill(ctx, bsns); err != nil {
		return 0, err
	}
	old := make([]history.OldLogin, len(b.logins))
	for i, l := range b.logins {
		old[i] = history.OldLogin{Person: bsns[l.bsn], Use: l.Use}
	}
	return im.History.Import(ctx, receipt, old)
}

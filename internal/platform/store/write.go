package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
)

// maxGroup bounds how many writes wait for one commit.
const maxGroup = 256

var errClosed = errors.New("the store is closed")

// Write runs change in a transaction and returns once that is on disk. If
// change fails, nothing it did is kept.
//
// Concurrent writes share one commit, which is what makes durability cheap.
// They take turns, so change does nothing slow and uses the store only
// through tx. A write that has begun is not cancelled.
func (db *DB) Write(ctx context.Context, change func(tx *Tx) error) error {
	w := &write{change: change, done: make(chan struct{})}
	select {
	case db.writer.queue <- w:
		<-w.done
		return w.err
	case <-db.writer.stopping:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Exec is a Write of one statement. It returns the number of rows changed.
func (db *DB) Exec(ctx context.Context, query string, args ...any) (changed int64, err error) {
	err = db.Write(ctx, func(tx *Tx) (err error) {
		changed, err = tx.Exec(ctx, query, args...)
		return err
	})
	return changed, err
}

// Returning is a Write of one statement with a RETURNING clause. It runs when
// the row is scanned.
func (db *DB) Returning(ctx context.Context, query string, args ...any) Row {
	return scanner(func(dest ...any) error {
		return db.Write(ctx, func(tx *Tx) error { return tx.Row(ctx, query, args...).Scan(dest...) })
	})
}

// A Tx is the transaction of one [DB.Write].
//
// Its statements ignore cancellation: interrupting one would roll back the
// other writes of its group.
type Tx struct {
	statements statements
}

// Exec runs a statement and returns the number of rows changed.
func (tx *Tx) Exec(ctx context.Context, query string, args ...any) (changed int64, err error) {
	return tx.statements.exec(context.WithoutCancel(ctx), query, args)
}

// Row implements [Querier].
func (tx *Tx) Row(ctx context.Context, query string, args ...any) Row {
	return tx.statements.row(context.WithoutCancel(ctx), query, args)
}

// Each implements [Querier].
func (tx *Tx) Each(ctx context.Context, visit func(Row) error, query string, args ...any) error {
	return tx.statements.each(context.WithoutCancel(ctx), visit, query, args)
}

type write struct {
	change func(*Tx) error
	err    error
	done   chan struct{}
}

// The writer owns the one connection that writes.
type writer struct {
	tx       Tx
	queue    chan *write
	stopping chan struct{}
	stop     func() error
}

func startWriter(conn *sql.Conn) *writer {
	w := &writer{queue: make(chan *write), stopping: make(chan struct{})}
	w.tx.statements.on = conn
	var running sync.WaitGroup
	running.Go(w.run)
	w.stop = sync.OnceValue(func() error {
		close(w.stopping)
		running.Wait()
		var errs []error
		for _, stmt := range w.tx.statements.cache {
			errs = append(errs, stmt.Close())
		}
		return errors.Join(append(errs, conn.Close())...)
	})
	return w
}

func (w *writer) run() {
	for {
		select {
		case <-w.stopping:
			return
		case first := <-w.queue:
			group := w.gather(first)
			err := w.commit(group)
			for _, write := range group {
				if err != nil {
					write.err = fmt.Errorf("write to the store: %w", err)
				}
				close(write.done)
			}
		}
	}
}

// gather adds the writes that arrived during the last commit.
func (w *writer) gather(first *write) []*write {
	group := []*write{first}
	for len(group) < maxGroup {
		select {
		case next := <-w.queue:
			group = append(group, next)
		default:
			return group
		}
	}
	return group
}

func (w *writer) commit(group []*write) (err error) {
	if err := w.control("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			_ = w.control("ROLLBACK") // fails only if SQLite rolled back by itself
		}
	}()
	for _, write := range group {
		if err := w.control("SAVEPOINT one"); err != nil {
			return err
		}
		if write.err = write.apply(&w.tx); write.err != nil {
			if err := w.control("ROLLBACK TO one"); err != nil {
				return errors.Join(write.err, err)
			}
		}
		if err := w.control("RELEASE one"); err != nil {
			return err
		}
	}
	return w.control("COMMIT")
}

func (w *writer) control(statement string) error {
	_, err := w.tx.Exec(context.Background(), statement)
	return err
}

// apply keeps one caller's panic from taking the writer down with it.
func (w *write) apply(tx *Tx) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic in a write: %v\n%s", p, debug.Stack())
		}
	}()
	return w.change(tx)
}

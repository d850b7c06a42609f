package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/sluier-eid/sluier/internal/platform/thrift"
)

// maxGroup bounds how many writes wait for one commit.
const maxGroup = 256

type write struct {
	change  func(*Tx) error
	durable bool
	err     error
	done    chan struct{}
}

// The writer owns the one connection that writes. It has no goroutine: the
// caller who gets the turn commits for all who wait.
type writer struct {
	db       *DB
	turn     chan struct{} // full while someone has it
	queue    chan *write
	stopping chan struct{}
	stop     func()

	// For whoever has the turn.
	tx       Tx
	unsynced bool // whether the connection's commits do not wait for the disk
}

func (db *DB) startWriter() {
	w := &writer{db: db, turn: make(chan struct{}, 1), queue: make(chan *write), stopping: make(chan struct{})}
	w.tx.statements.db = db
	w.stop = sync.OnceFunc(func() {
		close(w.stopping)
		w.turn <- struct{}{}
		w.disconnect()
	})
	// Holding a connection from the start is what shows that the store is in use.
	_ = w.connect() // the first write tries again
	db.Writes, db.Interim = Writes{w, true}, Writes{w, db.dialect != sqliteDialect}
}

func (w *writer) submit(ctx context.Context, own *write) error {
	select {
	case w.turn <- struct{}{}:
		w.lead(own)
	case w.queue <- own:
		<-own.done
	case <-w.stopping:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	return own.err
}

func (w *writer) lead(first *write) {
	defer func() { <-w.turn }()
	group := w.gather([]*write{first})
	if first.durable {
		thrift.Linger(func() int {
			group = w.gather(group)
			return len(group)
		})
	}
	durable := slices.ContainsFunc(group, func(w *write) bool { return w.durable })
	err := w.begin(durable)
	// Those that came while this process waited for its turn share it, or share the failure.
	if durable || err != nil {
		group = w.gather(group)
	}
	if err == nil {
		err = w.commit(group)
	}
	w.db.tally.count(group, err)
	for _, write := range group {
		if err != nil {
			write.err = fmt.Errorf("write to the store: %w", err)
		}
		close(write.done)
	}
}

func (w *writer) gather(group []*write) []*write {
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

func (w *writer) connect() error {
	if w.tx.conn != nil {
		return nil
	}
	return w.tx.statements.inTime(context.Background(), func(ctx context.Context) (err error) {
		w.tx.conn, err = w.db.pool.Conn(ctx)
		w.tx.statements.on = w.tx.conn
		return err
	})
}

// disconnect closes the connection, so that no transaction returns to the pool.
func (w *writer) disconnect() {
	if w.tx.conn != nil {
		w.tx.statements.forget()
		_ = w.tx.conn.Raw(func(any) error { return driver.ErrBadConn })
		w.tx.conn, w.unsynced = nil, false
	}
}

// begin may try again on another connection, since no write has run yet.
func (w *writer) begin(durable bool) error {
	w.tx.statements.patient = false
	for stale := w.db.pool.Stats().Idle + 1; ; stale-- {
		err := w.connect()
		if err == nil {
			err = w.awaitDisk(durable && !w.db.hasty.Load())
		}
		if err == nil {
			if err = w.control(w.db.dialect.begin); err != nil {
				w.rollBack(err)
			}
		}
		if stale == 0 || !errors.Is(err, errConnectionLost) {
			return err
		}
	}
}

func (w *writer) rollBack(cause error) {
	if w.db.dialect == sqliteDialect {
		_ = w.control("ROLLBACK") // fails only if SQLite rolled back by itself
	} else if errors.Is(cause, ErrUnavailable) || w.control("ROLLBACK") != nil {
		w.disconnect()
	}
}

func (w *writer) commit(group []*write) (err error) {
	defer func() {
		if err != nil {
			w.rollBack(err)
		}
	}()
	// A savepoint costs round trips, or a copy of every page that changes.
	if len(group) == 1 {
		if group[0].err = w.apply(group[0]); group[0].err != nil {
			w.rollBack(group[0].err)
			return nil
		}
		return w.control("COMMIT")
	}
	next := []string{"SAVEPOINT one"}
	for _, write := range group {
		if err := w.control(next...); err != nil {
			return err
		}
		if write.err = w.apply(write); write.err != nil {
			if err := w.control("ROLLBACK TO one"); err != nil {
				// The others must not take this write's error for their own.
				return errors.Join(w.tx.failure, err)
			}
		}
		next = w.db.dialect.nextSavepoint
	}
	return w.control("COMMIT")
}

func (w *writer) control(statements ...string) error {
	for _, statement := range statements {
		if _, err := w.tx.statements.exec(context.Background(), statement, nil); err != nil {
			return err
		}
	}
	return nil
}

// apply keeps one caller's panic from taking the writer down with it, and
// fails a write that carried on after a failed statement: PostgreSQL would
// answer its COMMIT by rolling back, without an error.
func (w *writer) apply(write *write) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic in a write: %v\n%s", p, debug.Stack())
		}
	}()
	w.tx.failure = nil
	if err := write.change(&w.tx); err != nil {
		return err
	}
	return w.tx.failure
}

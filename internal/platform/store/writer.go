package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
)

// maxGroup bounds how many writes wait for one commit.
const maxGroup = 256

type write struct {
	change func(*Tx) error
	err    error
	done   chan struct{}
}

// The writer owns the one connection that writes.
type writer struct {
	db       *DB
	tx       Tx
	queue    chan *write
	stopping chan struct{}
	stop     func()
	hasty    bool // whether its connection does not wait for the disk
}

func startWriter(db *DB) *writer {
	w := &writer{db: db, queue: make(chan *write), stopping: make(chan struct{})}
	w.tx.statements.db = db
	var running sync.WaitGroup
	running.Go(w.run)
	w.stop = sync.OnceFunc(func() {
		close(w.stopping)
		running.Wait()
	})
	return w
}

func (w *writer) run() {
	defer w.disconnect()
	// Holding a connection from the start is what shows that the store is in use.
	_ = w.connect() // the first write tries again
	for {
		select {
		case <-w.stopping:
			return
		case first := <-w.queue:
			group, err := []*write{first}, w.begin()
			// Those that came while this process waited for its turn share it, or share the failure.
			if group = w.gather(group); err == nil {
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
		w.tx.conn = nil
	}
}

// begin may try again on another connection, since no write has run yet.
func (w *writer) begin() error {
	w.tx.statements.patient = false
	for stale := w.db.pool.Stats().Idle + 1; ; stale-- {
		err := w.connect()
		if err == nil {
			err = w.followHaste()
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
	next := "SAVEPOINT one"
	for _, write := range group {
		if err := w.control(next); err != nil {
			return err
		}
		if write.err = w.apply(write); write.err != nil {
			if err := w.control("ROLLBACK TO one"); err != nil {
				// The others must not take this write's error for their own.
				return errors.Join(w.tx.failure, err)
			}
		}
		next = "RELEASE one; SAVEPOINT one"
	}
	return w.control("COMMIT")
}

func (w *writer) control(statement string) error {
	_, err := w.tx.statements.exec(context.Background(), statement, nil)
	return err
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

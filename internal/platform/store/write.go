package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// Writes change a store. Which of them wait for the disk, [DB] says.
type Writes struct {
	writer  *writer // nil if the store is only read
	durable bool
}

// Write runs change in a transaction and returns once that is committed. If
// change fails, nothing it did is kept.
//
// Concurrent writes share one commit, which is what makes durability cheap.
// They take turns, so change does nothing slow and uses the store only
// through tx, and it fails if a statement does. A write that has begun is
// not cancelled, and is never run again.
func (w Writes) Write(ctx context.Context, change func(tx *Tx) error) error {
	if w.writer == nil {
		return errReadOnly
	}
	return w.writer.submit(ctx, &write{change: change, durable: w.durable, done: make(chan struct{})})
}

// Exec is a Write of one statement. It returns the number of rows changed.
func (w Writes) Exec(ctx context.Context, query string, args ...any) (changed int64, err error) {
	err = w.Write(ctx, func(tx *Tx) (err error) {
		changed, err = tx.Exec(ctx, query, args...)
		return err
	})
	return changed, err
}

// Returning is a Write of one statement with a RETURNING clause. It runs when
// the row is scanned.
func (w Writes) Returning(ctx context.Context, query string, args ...any) Row {
	return scanner(func(dest ...any) error {
		return w.Write(ctx, func(tx *Tx) error { return tx.Row(ctx, query, args...).Scan(dest...) })
	})
}

// A Tx is the transaction of one [Writes.Write].
//
// Its statements ignore cancellation: interrupting one would roll back the
// other writes of its group.
type Tx struct {
	conn       *sql.Conn
	statements statements
	failure    error // of the first statement that failed
}

// Exec runs a statement and returns the number of rows changed.
func (tx *Tx) Exec(ctx context.Context, query string, args ...any) (changed int64, err error) {
	changed, err = tx.statements.exec(context.WithoutCancel(ctx), query, args)
	return changed, tx.note(err)
}

// Patient lifts the deadline from the rest of this write, for work on whole
// tables before anything is served.
func (tx *Tx) Patient(ctx context.Context) error {
	if tx.statements.patient = true; tx.statements.db.dialect != postgres {
		return nil
	}
	_, err := tx.Exec(ctx, withoutTimeouts)
	return err
}

func (tx *Tx) note(err error) error {
	tx.failure = cmp.Or(tx.failure, err)
	return err
}

// Row implements [Querier].
func (tx *Tx) Row(ctx context.Context, query string, args ...any) Row {
	return first(func(visit func(Row) error) error { return tx.Each(ctx, visit, query, args...) })
}

// Each implements [Querier].
func (tx *Tx) Each(ctx context.Context, visit func(Row) error, query string, args ...any) error {
	var stopped error
	err := tx.statements.each(context.WithoutCancel(ctx), func(row Row) error {
		stopped = visit(row)
		return stopped
	}, query, args)
	if stopped != nil && errors.Is(err, stopped) {
		return err
	}
	return tx.note(err)
}

// copyFrom is the number of rows from which COPY beats a round trip for each.
const copyFrom = 4

// Insert adds many rows to a table, in the quickest way that the back end has.
func (tx *Tx) Insert(ctx context.Context, table string, columns []string, rows [][]any) error {
	if tx.statements.db.dialect == postgres && len(rows) >= copyFrom {
		return tx.note(tx.copy(context.WithoutCancel(ctx), table, columns, rows))
	}
	marks := make([]string, len(columns))
	for i := range marks {
		if marks[i] = "?"; tx.statements.db.dialect == postgres {
			marks[i] = fmt.Sprint("$", i+1)
		}
	}
	query := fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", quoted(table), quotedList(columns), strings.Join(marks, ", "))
	for _, row := range rows {
		if _, err := tx.Exec(ctx, query, row...); err != nil {
			return err
		}
	}
	return nil
}

func (tx *Tx) copy(ctx context.Context, table string, columns []string, rows [][]any) error {
	source := pgx.CopyFromSlice(len(rows), func(i int) ([]any, error) { return arguments(rows[i]) })
	return tx.statements.inTime(ctx, func(ctx context.Context) error {
		return tx.conn.Raw(func(conn any) error {
			_, err := conn.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{table}, columns, source)
			return err
		})
	})
}

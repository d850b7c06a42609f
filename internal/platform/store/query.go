package store

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"time"
)

// A Querier is a [DB], for reading only, or a [Tx].
type Querier interface {
	// Row runs a query for one row. Scanning it gives [ErrNoRows] if there is none.
	Row(ctx context.Context, query string, args ...any) Row
	// Each calls visit for every row in turn. Visit may not use the store.
	Each(ctx context.Context, visit func(Row) error, query string, args ...any) error
}

// A Row is one result of a query.
type Row interface {
	Scan(dest ...any) error
}

// All collects the rows of a query.
func All[T any](ctx context.Context, q Querier, scan func(Row) (T, error), query string, args ...any) ([]T, error) {
	var all []T
	err := q.Each(ctx, func(row Row) error {
		item, err := scan(row)
		all = append(all, item)
		return err
	}, query, args...)
	if err != nil {
		return nil, err
	}
	return all, nil
}

// Column scans a row of one column, for [All].
func Column[T any](row Row) (T, error) {
	var value T
	err := row.Scan(&value)
	return value, err
}

// Row implements [Querier].
func (db *DB) Row(ctx context.Context, query string, args ...any) Row {
	if db.dialect == sqliteDialect && ctx.Err() == nil {
		// Watching a context takes two goroutines, which cost more than the look-up.
		ctx = context.WithoutCancel(ctx)
	}
	return first(func(visit func(Row) error) error { return db.Each(ctx, visit, query, args...) })
}

// Each implements [Querier].
func (db *DB) Each(ctx context.Context, visit func(Row) error, query string, args ...any) error {
	// Once a server has restarted, every connection in the pool fails once.
	for stale := db.pool.Stats().Idle; ; stale-- {
		begun := false
		err := db.reads.each(ctx, func(row Row) error {
			begun = true
			return visit(row)
		}, query, args)
		if begun || stale == 0 || !errors.Is(err, errConnectionLost) {
			return err
		}
	}
}

// ByKey returns a Querier for look-ups that read a few rows through an index.
//
// In SQLite each commit empties the cache of every connection but the writer's,
// so these use that one when it is free. Writes wait for them meanwhile.
func (db *DB) ByKey() Querier {
	if db.writer == nil || db.dialect != sqliteDialect {
		return db
	}
	return byKey{db.writer}
}

type byKey struct{ *writer }

func (k byKey) Row(ctx context.Context, query string, args ...any) Row {
	return first(func(visit func(Row) error) error { return k.Each(ctx, visit, query, args...) })
}

func (k byKey) Each(ctx context.Context, visit func(Row) error, query string, args ...any) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	select {
	case k.turn <- struct{}{}:
		defer func() { <-k.turn }()
		if k.tx.conn != nil {
			return k.tx.statements.each(ctx, visit, query, args)
		}
	default:
	}
	return k.db.Each(ctx, visit, query, args...)
}

var errEnough = errors.New("no more rows are wanted")

// first makes a Row of the first that a query gives.
func first(each func(visit func(Row) error) error) Row {
	return scanner(func(dest ...any) error {
		err := each(func(row Row) error { return cmp.Or(row.Scan(dest...), errEnough) })
		if errors.Is(err, errEnough) {
			return nil
		}
		return cmp.Or(err, ErrNoRows)
	})
}

// A scanner is a Row that also fills a *time.Time.
type scanner func(dest ...any) error

func (scan scanner) Scan(dest ...any) error {
	converted := make([]any, len(dest))
	for i, d := range dest {
		if t, ok := d.(*time.Time); ok {
			d = millis{t}
		}
		converted[i] = d
	}
	return scan(converted...)
}

// arguments reduces values to the few types that every driver knows. Left to
// itself, pgx would store what a type's String method says.
func arguments(args []any) ([]any, error) {
	converted := make([]any, len(args))
	for i, arg := range args {
		value, err := driver.DefaultParameterConverter.ConvertValue(arg)
		if err != nil {
			return nil, fmt.Errorf("argument $%d: %w", i+1, err)
		}
		if t, ok := value.(time.Time); ok {
			value = sql.NullInt64{Int64: t.UnixMilli(), Valid: !t.IsZero()}
		}
		converted[i] = value
	}
	return converted, nil
}

type millis struct{ t *time.Time }

func (m millis) Scan(src any) error {
	switch src := src.(type) {
	case nil:
		*m.t = time.Time{}
	case int64:
		*m.t = time.UnixMilli(src).UTC()
	default:
		return fmt.Errorf("a time is stored as milliseconds, not as %T", src)
	}
	return nil
}

package store

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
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
	return db.reads.row(ctx, query, args)
}

// Each implements [Querier].
func (db *DB) Each(ctx context.Context, visit func(Row) error, query string, args ...any) error {
	return db.reads.each(ctx, visit, query, args)
}

// maxStatements bounds the cache for a caller that composes its queries.
const maxStatements = 256

// statements prepares each query once.
type statements struct {
	on interface {
		PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
	}
	mu    sync.Mutex
	cache map[string]*sql.Stmt
}

func (s *statements) with(ctx context.Context, query string, use func(*sql.Stmt) error) error {
	s.mu.Lock()
	stmt := s.cache[query]
	s.mu.Unlock()
	if stmt == nil {
		var err error
		if stmt, err = s.on.PrepareContext(ctx, query); err != nil {
			return err
		}
		if !s.keep(query, stmt) {
			defer stmt.Close()
		}
	}
	return use(stmt)
}

func (s *statements) keep(query string, stmt *sql.Stmt) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.cache) >= maxStatements || s.cache[query] != nil {
		return false
	}
	if s.cache == nil {
		s.cache = map[string]*sql.Stmt{}
	}
	s.cache[query] = stmt
	return true
}

func (s *statements) exec(ctx context.Context, query string, args []any) (changed int64, err error) {
	err = s.with(ctx, query, func(stmt *sql.Stmt) error {
		result, err := stmt.ExecContext(ctx, arguments(args)...)
		if err != nil {
			return err
		}
		changed, err = result.RowsAffected()
		return err
	})
	return changed, err
}

func (s *statements) row(ctx context.Context, query string, args []any) Row {
	return scanner(func(dest ...any) error {
		return s.with(ctx, query, func(stmt *sql.Stmt) error {
			return stmt.QueryRowContext(ctx, arguments(args)...).Scan(dest...)
		})
	})
}

func (s *statements) each(ctx context.Context, visit func(Row) error, query string, args []any) error {
	return s.with(ctx, query, func(stmt *sql.Stmt) error {
		rows, err := stmt.QueryContext(ctx, arguments(args)...)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			if err := visit(scanner(rows.Scan)); err != nil {
				return err
			}
		}
		return rows.Err()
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

func arguments(args []any) []any {
	converted := make([]any, len(args))
	for i, arg := range args {
		if t, ok := arg.(time.Time); ok {
			arg = sql.NullInt64{Int64: t.UnixMilli(), Valid: !t.IsZero()}
		}
		converted[i] = arg
	}
	return converted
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

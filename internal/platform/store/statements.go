package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
)

// maxStatements bounds the cache for a caller that composes its queries.
const maxStatements = 256

// statements runs queries on a pool or a connection, preparing each once.
type statements struct {
	db *DB
	on interface {
		PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	}
	patient bool // no deadline, for whole tables
	mu      sync.Mutex
	cache   map[string]*sql.Stmt
}

// prepared returns nil for a query that is to be sent as text. pgx has a cache of its own.
func (s *statements) prepared(ctx context.Context, query string) (*sql.Stmt, error) {
	s.mu.Lock()
	stmt, full := s.cache[query], len(s.cache) >= maxStatements
	s.mu.Unlock()
	if stmt != nil || full || s.db.dialect == postgres {
		return stmt, nil
	}
	stmt, err := s.on.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if other := s.cache[query]; other != nil {
		return other, stmt.Close()
	}
	if s.cache == nil {
		s.cache = map[string]*sql.Stmt{}
	}
	s.cache[query] = stmt
	return stmt, nil
}

func (s *statements) forget() {
	for _, stmt := range s.cache {
		_ = stmt.Close() // its connection goes next
	}
	s.cache = nil
}

// inTime gives up on a server that has fallen silent.
func (s *statements) inTime(ctx context.Context, do func(context.Context) error) error {
	if s.db.timeout == 0 || s.patient {
		return explain(do(ctx))
	}
	bounded, cancel := context.WithTimeout(ctx, s.db.timeout)
	defer cancel()
	err := do(bounded)
	switch {
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	case err != nil && bounded.Err() != nil:
		return fmt.Errorf("%w (nothing came within %v)", ErrUnavailable, s.db.timeout)
	}
	return explain(err)
}

func (s *statements) bind(ctx context.Context, query string, args []any) (*sql.Stmt, string, []any, error) {
	args, err := arguments(args)
	if err != nil {
		return nil, "", nil, err
	}
	if s.db.dialect == postgres && len(args) > 0 {
		query = typed(query, args)
	}
	stmt, err := s.prepared(ctx, query)
	return stmt, query, args, err
}

func (s *statements) exec(ctx context.Context, query string, args []any) (changed int64, err error) {
	err = s.inTime(ctx, func(ctx context.Context) error {
		stmt, query, args, err := s.bind(ctx, query, args)
		var result sql.Result
		if stmt != nil {
			result, err = stmt.ExecContext(ctx, args...)
		} else if err == nil {
			result, err = s.on.ExecContext(ctx, query, args...)
		}
		if err == nil {
			changed, err = result.RowsAffected()
		}
		return err
	})
	return changed, err
}

// each returns an error of visit as it is.
func (s *statements) each(ctx context.Context, visit func(Row) error, query string, args []any) error {
	var stopped error
	err := s.inTime(ctx, func(ctx context.Context) error {
		stmt, query, args, err := s.bind(ctx, query, args)
		var rows *sql.Rows
		if stmt != nil {
			rows, err = stmt.QueryContext(ctx, args...)
		} else if err == nil {
			rows, err = s.on.QueryContext(ctx, query, args...)
		}
		if err != nil {
			return err
		}
		defer rows.Close()
		for stopped == nil && rows.Next() {
			stopped = visit(scanner(rows.Scan))
		}
		return errors.Join(rows.Err(), rows.Close())
	})
	if err != nil {
		return err
	}
	return stopped
}

// Row implements [Querier].
func (s *statements) Row(ctx context.Context, query string, args ...any) Row {
	return first(func(visit func(Row) error) error { return s.each(ctx, visit, query, args) })
}

// Each implements [Querier].
func (s *statements) Each(ctx context.Context, visit func(Row) error, query string, args ...any) error {
	return s.each(ctx, visit, query, args)
}

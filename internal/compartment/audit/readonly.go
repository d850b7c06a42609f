package audit

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A ReadOnly is a log's SQLite file, opened for [Verify] in such a way that it
// cannot be made, migrated or changed. It knows no [time.Time] values.
type ReadOnly struct{ db *sql.DB }

// OpenReadOnly opens the SQLite file at path, which may be in use or on a
// read-only medium.
func OpenReadOnly(ctx context.Context, path string) (*ReadOnly, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	r, err := openWith(ctx, path, "mode=ro&_pragma=busy_timeout(10000)")
	if err == nil {
		return r, nil
	}
	// Readers share an index of the journal through a file. Where that is not
	// there and cannot be made, no process has the store open.
	if _, shared := os.Stat(path + "-shm"); shared != nil {
		alone := "immutable=1"
		if _, err := os.Stat(path + "-wal"); err == nil {
			alone = "vfs=unix-none&_pragma=locking_mode(EXCLUSIVE)"
		}
		if r, err := openWith(ctx, path, "mode=ro&"+alone); err == nil {
			return r, nil
		}
	}
	return nil, fmt.Errorf("open the audit log %s: %w", path, err)
}

func openWith(ctx context.Context, path, options string) (*ReadOnly, error) {
	dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
	db, err := sql.Open("sqlite", dsn.String())
	if err != nil {
		return nil, err
	}
	if err := checkFormat(ctx, db); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &ReadOnly{db}, nil
}

func checkFormat(ctx context.Context, db *sql.DB) error {
	var format int
	if err := db.QueryRowContext(ctx, `SELECT MAX(version_id) FROM goose_db_version`).Scan(&format); err != nil {
		return fmt.Errorf("it is damaged, or not an audit log: %w", err)
	}
	known, err := migrations.ReadDir("migrations")
	if err == nil && format > len(known) {
		return fmt.Errorf("it has format %d and this program knows up to %d: use a newer sluier", format, len(known))
	}
	return err
}

// Row implements [store.Querier].
func (r *ReadOnly) Row(ctx context.Context, query string, args ...any) store.Row {
	return r.db.QueryRowContext(ctx, query, args...)
}

// Each implements [store.Querier].
func (r *ReadOnly) Each(ctx context.Context, visit func(store.Row) error, query string, args ...any) error {
	rows, err := r.db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for err == nil && rows.Next() {
		err = visit(rows)
	}
	return errors.Join(err, rows.Err())
}

// Close closes the file.
func (r *ReadOnly) Close() error { return r.db.Close() }

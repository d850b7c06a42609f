// Package store gives a compartment its own database.
//
// Queries are written once, in the SQL that SQLite and PostgreSQL share:
// placeholders $1, $2, ...; the types TEXT, BIGINT, BOOLEAN and BYTEA;
// ON CONFLICT and RETURNING; no row ids and no date functions. A [time.Time]
// argument or destination is a BIGINT of Unix milliseconds, and NULL when zero.
//
// Several processes may share a store, so a rule that must hold under a race
// is one conditional statement or a unique key, never a read and then a write.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // the driver
)

// ErrNoRows is what scanning a row returns when the query found none.
var ErrNoRows = sql.ErrNoRows

// Full synchronisation makes a commit survive a power cut. Secure deletion
// overwrites what is deleted, so a finished login does not linger in free pages.
const pragmas = "_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)" +
	"&_pragma=foreign_keys(ON)&_pragma=secure_delete(ON)"

const maxReaders = 4

// A DB is one compartment's database. It is safe for concurrent use.
type DB struct {
	pool   *sql.DB
	reads  statements
	writer *writer
}

// Open opens the SQLite file at path, creating it if need be, and applies the
// goose migrations in the folder "migrations" of files.
func Open(ctx context.Context, path string, files fs.FS) (*DB, error) {
	db, err := open(ctx, path, files)
	if err != nil {
		return nil, fmt.Errorf("open the store %s: %w", path, err)
	}
	return db, nil
}

func open(ctx context.Context, path string, files fs.FS) (*DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: pragmas}
	pool, err := sql.Open("sqlite", dsn.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(maxReaders + 1)
	pool.SetMaxIdleConns(maxReaders)
	pool.SetConnMaxIdleTime(time.Minute)
	if err := migrate(ctx, pool, files); err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	conn, err := pool.Conn(ctx)
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return &DB{pool: pool, reads: statements{on: pool}, writer: startWriter(conn)}, nil
}

// createPrivate makes a new store readable by its owner alone; SQLite gives
// its journal files the same mode. An existing file is not opened, because
// closing it would drop the POSIX locks that SQLite holds on it.
func createPrivate(path string) error {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return f.Close()
}

func migrate(ctx context.Context, pool *sql.DB, files fs.FS) error {
	folder, err := fs.Sub(files, "migrations")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, pool, folder, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	stored, known, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if stored > known {
		return fmt.Errorf("it has format %d and this program knows up to %d: use a newer sluier", stored, known)
	}
	_, err = provider.Up(ctx)
	return err
}

// Close finishes the write under way and closes the database.
func (db *DB) Close() error {
	return errors.Join(db.writer.stop(), db.pool.Close())
}

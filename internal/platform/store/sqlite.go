package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
)

var sqliteDialect = &dialect{
	name: "sqlite", goose: goose.DialectSQLite3,
	begin:         "BEGIN IMMEDIATE",
	nextSavepoint: []string{"RELEASE one", "SAVEPOINT one"}, // apart, so that they can be prepared
	tables:        "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name",
	columns:       "SELECT name, lower(type) FROM pragma_table_info($1)",
}

// Caches are in KiB, and take twice that, as the driver's allocator rounds a page
// with its header up. A busy connection takes pages from the idle ones of any
// store, so in time a server holds the sum of them all.
const (
	usualCache = "cache_size(-256)"
	heavyCache = "cache_size(-8192)"
)

var sqliteOptions = map[access]string{
	// Full synchronisation makes a commit survive a power cut. Secure deletion
	// overwrites what is deleted, so a finished login does not linger in free pages.
	readWrite: "_txlock=immediate&_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)" +
		"&_pragma=foreign_keys(ON)&_pragma=secure_delete(ON)&_pragma=" + usualCache,
	readOnly: "mode=ro&_pragma=busy_timeout(10000)",
	alone:    "mode=rw&_pragma=locking_mode(EXCLUSIVE)&_pragma=query_only(ON)",
}

// A File is the path of a SQLite store.
type File string

func (f File) String() string { return string(f) }

func (f File) connect(how access) (*DB, error) {
	if how == readWrite {
		if err := createPrivate(string(f)); err != nil {
			return nil, err
		}
	}
	db, err := f.connectWith(sqliteOptions[how])
	if err == nil && how == alone {
		// The lock lasts as long as the connection.
		db.pool.SetMaxOpenConns(1)
		db.pool.SetConnMaxIdleTime(0)
	}
	return db, err
}

func (f File) connectWith(options string) (*DB, error) {
	path, err := filepath.Abs(string(f))
	if err != nil {
		return nil, err
	}
	dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: options}
	pool, err := sql.Open("sqlite", dsn.String())
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(maxReaders + 1)
	pool.SetMaxIdleConns(maxReaders)
	pool.SetConnMaxIdleTime(time.Minute)
	return &DB{dialect: sqliteDialect, pool: pool}, nil
}

// A frozenFile is on a read-only medium. Readers share an index of the journal
// through a file; where that is not there and cannot be made, no process has
// the store open.
type frozenFile struct{ File }

func (f frozenFile) connect(access) (*DB, error) {
	if _, err := os.Stat(f.String() + "-shm"); err == nil {
		return nil, ErrInUse
	}
	if _, err := os.Stat(f.String() + "-wal"); err == nil {
		return f.connectWith("mode=ro&vfs=unix-none&_pragma=locking_mode(EXCLUSIVE)")
	}
	return f.connectWith("mode=ro&immutable=1")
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

// ExpectHeavyWrites lets SQLite's writer use up to 8 MiB of cache and 64 MiB
// of journal, so that a page which many commits change is read and copied once.
// What is deleted then stays in the journal for longer.
func (db *DB) ExpectHeavyWrites(ctx context.Context) error {
	if db.dialect != sqliteDialect {
		return nil
	}
	_, err := db.Exec(ctx, "PRAGMA "+heavyCache+"; PRAGMA wal_autocheckpoint = 16384")
	return err
}

// Hastily runs fill while commits to a SQLite store do not wait for the disk,
// and returns once they have all reached it. It is for filling a new sandbox,
// where no one relies on a write before the last.
func (db *DB) Hastily(fill func() error) error {
	if db.dialect != sqliteDialect {
		return fill()
	}
	db.hasty.Store(true)
	err := fill()
	db.hasty.Store(false)
	return errors.Join(err, db.writer.settle())
}

// settle brings every commit so far to the disk.
func (w *writer) settle() error {
	select {
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	case <-w.stopping:
		return errClosed
	}
	if err := w.connect(); err != nil {
		return err
	}
	return w.control("PRAGMA wal_checkpoint(FULL); PRAGMA shrink_memory")
}

// awaitDisk says whether the next commits wait for the disk. It runs between
// transactions, where alone the setting can change.
func (w *writer) awaitDisk(wait bool) error {
	if w.unsynced != wait {
		return nil
	}
	pragma := "PRAGMA synchronous = NORMAL"
	if wait {
		pragma = "PRAGMA synchronous = FULL"
	}
	// Not prepared: SQLite applies this pragma as it compiles it.
	_, err := w.tx.conn.ExecContext(context.Background(), pragma)
	if err == nil {
		w.unsynced = !wait
	}
	return explain(err)
}

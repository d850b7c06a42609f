// Package store gives a compartment its own database, in SQLite or PostgreSQL.
//
// Queries are written once, in the SQL that the two share: placeholders $1,
// $2, ...; the types TEXT, BIGINT, BOOLEAN and BYTEA; ON CONFLICT and
// RETURNING; no row ids and no date functions. A [time.Time] argument or
// destination is a BIGINT of Unix milliseconds, and NULL when zero.
//
// Any number of processes may share a store. On both back ends they write in
// turn, so what a [Writes.Write] reads stays true until it commits, and it runs
// exactly once. A read outside it may be stale at once: a rule that must hold
// under a race is one Write, one conditional statement or a unique key.
//
// A store keeps the migrations that made it, so [DB.Dump] and [Load] copy any
// store to either back end without knowing its compartment.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/pressly/goose/v3"
)

// ErrNoRows is what scanning a row returns when the query found none.
var ErrNoRows = sql.ErrNoRows

const maxReaders = 4

// A Location is where a store is: a [File] or a [URL].
type Location interface {
	fmt.Stringer
	connect(access) (*DB, error)
}

type access int

const (
	readWrite access = iota
	readOnly
	alone // read-only, and refused while another process has the store open
)

// A DB is one compartment's database. It is safe for concurrent use.
type DB struct {
	// Writes are on disk when they return.
	Writes
	// Interim writes are for the steps of something that is under way. They are
	// as atomic as any, are seen at once, and survive a crash of the process. But
	// in SQLite they do not wait for the disk, and a power cut may undo them: then
	// along with all that this store got later, since a durable write that changes
	// something takes every earlier one to the disk with it.
	Interim Writes

	dialect *dialect
	pool    *sql.DB
	timeout time.Duration // of a statement, where a network lies between
	reads   statements
	tally   tally
	hasty   atomic.Bool
}

// A dialect is what differs between the back ends.
type dialect struct {
	name  string
	goose goose.Dialect
	// begin starts a transaction once no other process is writing.
	begin string
	// nextSavepoint comes between two writes that share a transaction.
	nextSavepoint []string
	// tables lists the tables, and columns those of table $1.
	tables, columns string
}

// Open opens the SQLite file at path. See [OpenAt].
func Open(ctx context.Context, path string, files fs.FS) (*DB, error) {
	return OpenAt(ctx, File(path), files)
}

// OpenAt opens a store, creating it if need be, and applies the goose
// migrations in the folder "migrations" of files. In those, a comment like
// /* postgres: SQL */ or /* sqlite: SQL */ is that SQL on that back end.
func OpenAt(ctx context.Context, at Location, files fs.FS) (*DB, error) {
	return open(at, readWrite, func(db *DB) error {
		sources, err := pack(files)
		if err != nil {
			return err
		}
		if err := db.migrate(ctx, sources); err != nil {
			return err
		}
		db.startWriter()
		return db.keepSources(ctx, sources)
	})
}

// OpenReadOnly opens a store, which may be in use, in such a way that it is
// not made, migrated or changed.
func OpenReadOnly(ctx context.Context, at Location) (*DB, error) {
	db, err := open(at, readOnly, func(db *DB) error { return db.probe(ctx) })
	if file, ok := at.(File); ok && err != nil {
		if db, again := open(frozenFile{file}, readOnly, func(db *DB) error { return db.probe(ctx) }); again == nil {
			return db, nil
		}
	}
	return db, err
}

// OpenAlone is [OpenReadOnly] for a store that must be at rest. It gives
// [ErrInUse] if another process has it open.
func OpenAlone(ctx context.Context, at Location) (*DB, error) {
	return open(at, alone, func(db *DB) error {
		err := db.probe(ctx)
		if err == nil && db.dialect == postgres {
			return db.checkAlone(ctx)
		}
		if isBusy(err) {
			return ErrInUse
		}
		return err
	})
}

func open(at Location, how access, prepare func(*DB) error) (*DB, error) {
	db, err := at.connect(how)
	if err == nil {
		db.reads = statements{db: db, on: db.pool}
		if err = prepare(db); err != nil {
			err = errors.Join(explain(err), db.Close())
		}
	}
	if err != nil {
		return nil, fmt.Errorf("open the store %s: %w", at, err)
	}
	return db, nil
}

func (db *DB) probe(ctx context.Context) error {
	_, err := db.format(ctx)
	if err != nil && !errors.Is(err, ErrUnavailable) {
		return fmt.Errorf("it is damaged, or not a store: %w", err)
	}
	return err
}

// Close finishes the write under way and closes the database.
func (db *DB) Close() error {
	if db.writer != nil {
		db.writer.stop()
	}
	return db.pool.Close()
}

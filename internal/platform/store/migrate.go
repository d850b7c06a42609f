package store

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"time"

	"github.com/pressly/goose/v3"
)

// variant is a comment that is SQL on one back end.
var variant = regexp.MustCompile(`(?s)/\* (postgres|sqlite): (.*?) \*/`)

// sources are a store's migrations, as a zip file.
type sources []byte

func pack(files fs.FS) (sources, error) { return packFor(files, "") }

// packFor brings out the variants of a back end, if one is named.
func packFor(files fs.FS, backEnd string) (sources, error) {
	names, err := fs.Glob(files, "migrations/*.sql")
	if err != nil {
		return nil, err
	}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range names {
		text, err := fs.ReadFile(files, name)
		if err != nil {
			return nil, err
		}
		for _, match := range variant.FindAllSubmatch(text, -1) {
			if string(match[1]) == backEnd {
				text = bytes.Replace(text, match[0], match[2], 1)
			}
		}
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name})
		if err != nil {
			return nil, err
		}
		if _, err := w.Write(text); err != nil {
			return nil, err
		}
	}
	err = archive.Close()
	return packed.Bytes(), err
}

func (s sources) files() (fs.FS, error) { return zip.NewReader(bytes.NewReader(s), int64(len(s))) }

func (db *DB) provider(s sources) (*goose.Provider, error) {
	files, err := s.files()
	if err == nil {
		s, err = packFor(files, db.dialect.name)
	}
	if err == nil {
		files, err = s.files()
	}
	if err == nil {
		files, err = fs.Sub(files, "migrations")
	}
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(db.dialect.goose, db.pool, files, goose.WithDisableGlobalRegistry(true))
}

// migrate brings the store up to its sources, while other processes may be
// doing the same.
func (db *DB) migrate(ctx context.Context, s sources) error {
	if db.dialect == postgres {
		return db.migrateInTurn(ctx, s)
	}
	// SQLite has no lock that spans transactions. Whoever loses the race for a
	// step fails in it, having changed nothing, and finds it done.
	const patience = 200
	for attempt, reached := 0, int64(-1); ; attempt++ {
		err := db.migrateUp(ctx, s)
		if err == nil || attempt == patience {
			return err
		}
		if isBusy(err) {
			time.Sleep(10 * time.Millisecond)
			continue
		}
		format, unknown := db.format(ctx)
		if unknown != nil || format == reached {
			return err
		}
		reached = format
	}
}

// migrateInTurn uses a single connection, which holds the writers' lock and
// has no deadline: an index on a large table takes long.
func (db *DB) migrateInTurn(ctx context.Context, s sources) error {
	connections := db.pool.Stats().MaxOpenConnections
	db.pool.SetMaxOpenConns(1)
	defer db.pool.SetMaxIdleConns(connections)
	defer db.pool.SetMaxOpenConns(connections)
	if _, err := db.pool.ExecContext(ctx, "SET statement_timeout = 0; SELECT pg_advisory_lock("+turn+")"); err != nil {
		return err
	}
	if err := db.migrateUp(ctx, s); err != nil {
		return err
	}
	_, err := db.pool.ExecContext(ctx, "RESET statement_timeout; SELECT pg_advisory_unlock_all()")
	return err
}

func (db *DB) migrateUp(ctx context.Context, s sources) error {
	provider, err := db.provider(s)
	if err != nil {
		return err
	}
	stored, known, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if err := checkFormat(stored, known); err != nil {
		return err
	}
	if _, err := db.pool.ExecContext(ctx, createNotes); err != nil || stored == known {
		return err
	}
	if db.dialect == sqliteDialect {
		if _, err := db.pool.ExecContext(ctx, eachStepOnce); err != nil {
			return err
		}
	}
	_, err = provider.Up(ctx)
	return err
}

// eachStepOnce fails the transaction of a step that another process has done.
// One that only changes rows would otherwise succeed again.
const eachStepOnce = `
	CREATE TRIGGER IF NOT EXISTS goose_each_step_once BEFORE INSERT ON goose_db_version
	WHEN EXISTS (SELECT 1 FROM goose_db_version WHERE version_id = NEW.version_id)
	BEGIN SELECT RAISE(ABORT, 'another process has done this step'); END`

// CheckFormat refuses a store that is newer than the migrations in files.
// [OpenAt] does so by itself.
func (db *DB) CheckFormat(ctx context.Context, files fs.FS) error {
	s, err := pack(files)
	if err != nil {
		return err
	}
	known, err := db.lastOf(s)
	if err != nil {
		return err
	}
	stored, err := db.format(ctx)
	if err != nil {
		return err
	}
	return checkFormat(stored, known)
}

func (db *DB) lastOf(s sources) (int64, error) {
	provider, err := db.provider(s)
	if err != nil {
		return 0, err
	}
	all := provider.ListSources()
	return all[len(all)-1].Version, nil
}

func checkFormat(stored, known int64) error {
	if stored > known {
		return fmt.Errorf("it has format %d and this program knows up to %d: use a newer sluier", stored, known)
	}
	return nil
}

const formatQuery = "SELECT max(version_id) FROM " + goose.DefaultTablename

func (db *DB) format(ctx context.Context) (int64, error) {
	return Column[int64](db.Row(ctx, formatQuery))
}

func (db *DB) keepSources(ctx context.Context, s sources) error {
	kept, err := Note(ctx, db, sourcesNote)
	if err == nil && bytes.Equal(kept, s) || err != nil && !errors.Is(err, ErrNoRows) {
		return err
	}
	return db.Write(ctx, func(tx *Tx) error { return tx.SetNote(ctx, sourcesNote, s) })
}

package store

import (
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"
)

func migrations(statements ...string) fstest.MapFS {
	files := fstest.MapFS{}
	for i, s := range statements {
		files["migrations/"+string(rune('1'+i))+"_step.sql"] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + s)}
	}
	return files
}

const notes = "CREATE TABLE notes (id BIGINT PRIMARY KEY, at BIGINT);"

func openNotes(t *testing.T, path string) *DB {
	t.Helper()
	db, err := Open(t.Context(), path, migrations(notes))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

func TestAFailedWriteSparesItsGroup(t *testing.T) {
	ctx, db := t.Context(), openNotes(t, filepath.Join(t.TempDir(), "odd ?#% name.db"))
	refused := errors.New("refused")
	var writers sync.WaitGroup
	for id := range 90 {
		writers.Go(func() {
			err := db.Write(ctx, func(tx *Tx) error {
				if _, err := tx.Exec(ctx, "INSERT INTO notes (id) VALUES ($1)", id); err != nil {
					return err
				}
				switch id % 3 {
				case 1:
					return refused
				case 2:
					panic("a bug")
				}
				return nil
			})
			if (err == nil) != (id%3 == 0) || errors.Is(err, refused) != (id%3 == 1) {
				t.Errorf("write %d: %v", id, err)
			}
		})
	}
	writers.Wait()
	var kept, wrong int
	if err := db.Row(ctx, "SELECT count(*), sum(id % 3) FROM notes").Scan(&kept, &wrong); err != nil {
		t.Fatal(err)
	}
	if kept != 30 || wrong != 0 {
		t.Errorf("kept %d rows (remainders %d), want the 30 that succeeded", kept, wrong)
	}
}

func TestOneWinnerAcrossHandles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.db")
	handles := []*DB{openNotes(t, path), openNotes(t, path)}
	if _, err := handles[0].Exec(t.Context(), "INSERT INTO notes (id) VALUES (7)"); err != nil {
		t.Fatal(err)
	}
	var winners atomic.Int32
	var racers sync.WaitGroup
	for i := range 40 {
		racers.Go(func() {
			var id int
			err := handles[i%2].Returning(t.Context(), "DELETE FROM notes RETURNING id").Scan(&id)
			if err == nil && id == 7 {
				winners.Add(1)
			} else if !errors.Is(err, ErrNoRows) {
				t.Error(id, err)
			}
		})
	}
	racers.Wait()
	if winners.Load() != 1 {
		t.Errorf("%d winners", winners.Load())
	}
}

func TestTimesAreMilliseconds(t *testing.T) {
	ctx, db := t.Context(), openNotes(t, filepath.Join(t.TempDir(), "s.db"))
	at := time.UnixMilli(1_700_000_000_123)
	if _, err := db.Exec(ctx, "INSERT INTO notes VALUES (1, $2), (2, $1)", time.Time{}, at); err != nil {
		t.Fatal(err)
	}
	got, err := All(ctx, db, Column[time.Time],
		"SELECT at FROM notes WHERE at = 1700000000123 OR at IS NULL ORDER BY id")
	if err != nil || len(got) != 2 || !got[0].Equal(at) || !got[1].IsZero() {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestANewerStoreIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.db")
	newer, err := Open(t.Context(), path, migrations(notes, "ALTER TABLE notes ADD COLUMN text TEXT;"))
	if err != nil {
		t.Fatal(err)
	}
	if err := newer.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := newer.Exec(t.Context(), "DELETE FROM notes"); !errors.Is(err, errClosed) {
		t.Errorf("write after Close: %v", err)
	}
	if _, err := Open(t.Context(), path, migrations(notes)); err == nil || !strings.Contains(err.Error(), "use a newer sluier") {
		t.Errorf("got %v", err)
	}
}

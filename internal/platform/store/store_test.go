package store

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	testserver "github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

// backEnds makes an empty location on each. Every test that goes through
// [conform] must pass on both.
var backEnds = map[string]func(testing.TB) Location{
	"sqlite":   func(t testing.TB) Location { return File(filepath.Join(t.TempDir(), "odd ?#% name.db")) },
	"postgres": func(t testing.TB) Location { return must(ParseURL(testserver.URL(t)))(t) },
}

func conform(t *testing.T, test func(t *testing.T, at Location)) {
	for name, empty := range backEnds {
		t.Run(name, func(t *testing.T) { test(t, empty(t)) })
	}
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func migrations(statements ...string) fstest.MapFS {
	files := fstest.MapFS{}
	for i, s := range statements {
		files[fmt.Sprintf("migrations/%d_step.sql", i+1)] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + s)}
	}
	return files
}

const notes = "CREATE TABLE notes (id BIGINT PRIMARY KEY, at BIGINT, text TEXT, data BYTEA, done BOOLEAN);"

func openWith(t testing.TB, at Location, files fstest.MapFS) *DB {
	t.Helper()
	db := must(OpenAt(t.Context(), at, files))(t)
	t.Cleanup(func() { db.Close() })
	return db
}

func openNotes(t testing.TB, at Location) *DB { return openWith(t, at, migrations(notes)) }

func count(t testing.TB, db *DB, from string) int {
	t.Helper()
	return must(Column[int](db.Row(t.Context(), "SELECT count(*) FROM "+from)))(t)
}

func race(n int, do func(i int)) {
	var racers sync.WaitGroup
	for i := range n {
		racers.Go(func() { do(i) })
	}
	racers.Wait()
}

func TestAFailedWriteSparesItsGroup(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		ctx, db, refused := t.Context(), openNotes(t, at), errors.New("refused")
		write := func(id int) {
			err := db.Write(ctx, func(tx *Tx) error {
				if _, err := tx.Exec(ctx, "INSERT INTO notes (id) VALUES ($1)", id); err != nil {
					return err
				}
				switch id % 4 {
				case 1:
					return refused
				case 2:
					panic("a bug")
				case 3:
					_, _ = tx.Exec(ctx, "INSERT INTO notes (id) VALUES ($1)", id)
				}
				return nil
			})
			if (err == nil) != (id%4 == 0) || errors.Is(err, refused) != (id%4 == 1) {
				t.Errorf("write %d: %v", id, err)
			}
		}
		race(100, write)
		for id := 100; id < 104; id++ {
			write(id) // alone in its group
		}
		if kept, right := count(t, db, "notes"), count(t, db, "notes WHERE id % 4 = 0"); kept != 26 || right != 26 {
			t.Errorf("kept %d rows, of which %d of the 26 that succeeded", kept, right)
		}
	})
}

func TestOneWinnerAcrossHandles(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		handles := []*DB{openNotes(t, at), openNotes(t, at)}
		must(handles[0].Exec(t.Context(), "INSERT INTO notes (id) VALUES (7)"))(t)
		var winners atomic.Int32
		race(40, func(i int) {
			id, err := Column[int](handles[i%2].Returning(t.Context(), "DELETE FROM notes RETURNING id"))
			if err == nil && id == 7 {
				winners.Add(1)
			} else if !errors.Is(err, ErrNoRows) {
				t.Error(id, err)
			}
		})
		if winners.Load() != 1 {
			t.Errorf("%d winners", winners.Load())
		}
	})
}

func TestWhatAWriteReadsStaysTrue(t *testing.T) {
	const limit, writes = 150, 200
	conform(t, func(t *testing.T, at Location) {
		ctx, handles := t.Context(), []*DB{openNotes(t, at), openNotes(t, at), openNotes(t, at), openNotes(t, at)}
		var runs atomic.Int32
		race(writes, func(i int) {
			err := handles[i%4].Write(ctx, func(tx *Tx) error {
				runs.Add(1)
				taken, err := Column[int](tx.Row(ctx, "SELECT count(*) FROM notes"))
				if err == nil && taken < limit {
					_, err = tx.Exec(ctx, "INSERT INTO notes (id) VALUES ($1)", taken)
				}
				return err
			})
			if err != nil {
				t.Error(err)
			}
		})
		if n := count(t, handles[0], "notes"); n != limit || runs.Load() != writes {
			t.Errorf("%d rows from %d runs, want %d from %d", n, runs.Load(), limit, writes)
		}
	})
}

type hidden string

func (hidden) String() string { return "[redacted]" }

func TestValues(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		ctx, db := t.Context(), openNotes(t, at)
		moment := time.UnixMilli(1_700_000_000_123)
		must(db.Exec(ctx, "INSERT INTO notes SELECT $1, $2, $3, $4, $5", uint8(1), moment, hidden("één $1"), []byte{0, 255}, true))(t)
		must(db.Exec(ctx, "INSERT INTO notes VALUES (2, $1, '$1', $2, $3)", time.Time{}, []byte(nil), false))(t)
		got := must(All(ctx, db, func(row Row) (string, error) {
			var (
				at   time.Time
				text string
				data []byte
				done bool
			)
			err := row.Scan(&at, &text, &data, &done)
			return fmt.Sprintf("%s %s %v %t\n", at.Format(time.RFC3339Nano), text, data, done), err
		}, "SELECT at, text, data, done FROM notes WHERE at >= coalesce($1, 0) OR at IS NULL AND $2 IS NULL ORDER BY id", moment, time.Time{}))(t)
		if want := []string{"2023-11-14T22:13:20.123Z één $1 [0 255] true\n", "0001-01-01T00:00:00Z $1 [] false\n"}; !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	})
}

func TestErrorsQuoteNoValue(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		db := openNotes(t, at)
		must(db.Exec(t.Context(), "INSERT INTO notes (id) VALUES (999990019)"))(t)
		for _, value := range []any{999990019, "999990019", struct{ BSN string }{"999990019"}} {
			if _, err := db.Exec(t.Context(), "INSERT INTO notes (id) VALUES ($1)", value); err == nil || strings.Contains(err.Error(), "99999") {
				t.Errorf("%T: %v", value, err)
			}
		}
		for _, value := range []any{"999990019x", []byte("999990019")} {
			if _, err := db.Exec(t.Context(), "UPDATE notes SET at = $1", value); err != nil && (strings.Contains(err.Error(), "99999") || strings.Contains(err.Error(), "0x39")) {
				t.Errorf("%T: %v", value, err)
			}
		}
	})
}

func TestProcessesMigrateTogether(t *testing.T) {
	files := migrations(notes, "INSERT INTO notes (id) SELECT count(*) FROM notes;", "ALTER TABLE notes ADD COLUMN more TEXT;")
	conform(t, func(t *testing.T, at Location) {
		race(6, func(int) {
			db, err := OpenAt(t.Context(), at, files)
			if err == nil {
				err = db.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
		if n := count(t, openWith(t, at, files), "notes WHERE more IS NULL"); n != 1 {
			t.Errorf("a step ran %d times", n)
		}
	})
}

// The loser of a race has read that a step is to do, and begins it after the winner.
func TestAStepIsNotRecordedTwice(t *testing.T) {
	db := openNotes(t, backEnds["sqlite"](t))
	if _, err := db.Exec(t.Context(), "INSERT INTO goose_db_version (version_id, is_applied) VALUES (1, TRUE)"); err == nil {
		t.Error("the transaction of a step that was done could commit")
	}
}

func TestAMigrationHasAVariant(t *testing.T) {
	files := migrations(notes, "INSERT INTO notes (id, text) VALUES (1, /* sqlite: 'sqlite' */ /* postgres: 'postgres' */);")
	conform(t, func(t *testing.T, at Location) {
		if got := must(Column[string](openWith(t, at, files).Row(t.Context(), "SELECT text FROM notes")))(t); !strings.HasSuffix(t.Name(), got) {
			t.Errorf("the step for %s ran", got)
		}
	})
}

func TestANewerStoreIsRefused(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		newer := openWith(t, at, migrations(notes, "ALTER TABLE notes ADD COLUMN more TEXT;"))
		check(t, newer.Close())
		if _, err := newer.Exec(t.Context(), "DELETE FROM notes"); !errors.Is(err, errClosed) {
			t.Errorf("write after Close: %v", err)
		}
		if _, err := OpenAt(t.Context(), at, migrations(notes)); err == nil || !strings.Contains(err.Error(), "use a newer sluier") {
			t.Errorf("got %v", err)
		}
	})
}

func TestReadOnly(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		if _, err := OpenReadOnly(t.Context(), at); err == nil {
			t.Error("a store that was never made opens")
		}
		must(openNotes(t, at).Exec(t.Context(), "INSERT INTO notes (id) VALUES (1)"))(t)
		db := must(OpenReadOnly(t.Context(), at))(t)
		defer db.Close()
		_, written := db.Exec(t.Context(), "DELETE FROM notes")
		_, smuggled := Column[int](db.Row(t.Context(), "DELETE FROM notes RETURNING id"))
		if written == nil || smuggled == nil || count(t, db, "notes") != 1 {
			t.Errorf("it was written to: %v, %v", written, smuggled)
		}
	})
}

func TestACancelledReadSaysSo(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if _, err := Column[int](openNotes(t, at).Row(ctx, "SELECT 1")); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
}

// Each back end is made to give its own code for a full disk, which takes no privileges.
func TestAFullDisk(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		ctx, db := t.Context(), openNotes(t, at)
		fill, free := "PRAGMA max_page_count = 20", "PRAGMA max_page_count = 100000"
		if db.dialect == postgres {
			fill = `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
				CREATE TRIGGER refuse BEFORE INSERT ON notes EXECUTE FUNCTION refuse()`
			free = "DROP TRIGGER refuse ON notes"
		}
		insert := func(id int) error {
			_, err := db.Exec(ctx, "INSERT INTO notes (id, data) VALUES ($1, $2)", id, make([]byte, 1<<17))
			return err
		}
		must(db.Exec(ctx, fill))(t)
		race(20, func(id int) {
			if err := insert(id); !errors.Is(err, ErrFull) {
				t.Errorf("got %v", err)
			}
		})
		must(db.Exec(ctx, free))(t)
		if check(t, insert(0)); count(t, db, "notes") != 1 {
			t.Error("a refused write was kept")
		}
	})
}

func BenchmarkWrite(b *testing.B) {
	durable := map[string]func(testing.TB) Location{
		"sqlite":   backEnds["sqlite"],
		"postgres": func(t testing.TB) Location { return must(ParseURL(testserver.Start(t, "fsync=on").URL()))(t) },
	}
	for name, empty := range durable {
		b.Run(name, func(b *testing.B) {
			at := empty(b)
			replicas := []*DB{openNotes(b, at), openNotes(b, at)}
			var next atomic.Int64
			b.ResetTimer()
			race(64, func(i int) {
				for id := next.Add(1); id <= int64(b.N); id = next.Add(1) {
					if _, err := replicas[i%2].Exec(b.Context(), "INSERT INTO notes (id) VALUES ($1)", id); err != nil {
						b.Error(err)
					}
				}
			})
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "writes/s")
		})
	}
}

func TestHasteEnds(t *testing.T) {
	ctx := t.Context()
	db := must(Open(ctx, filepath.Join(t.TempDir(), "s.db"), migrations("CREATE TABLE notes (id BIGINT);")))(t)
	defer db.Close()
	const normal, full = 1, 2
	mode := func() int { return must(Column[int](db.Returning(ctx, "PRAGMA synchronous")))(t) }
	var during int
	refused := errors.New("refused")
	err := db.Hastily(func() error {
		during = mode()
		return refused
	})
	if after := mode(); during != normal || after != full || !errors.Is(err, refused) {
		t.Errorf("synchronous is %d, then %d; %v", during, after, err)
	}
}

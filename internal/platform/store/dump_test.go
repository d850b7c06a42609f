package store

import (
	"bufio"
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"
	"time"
)

// shop has a row from a migration, a table that sorts before the one it refers
// to, and a table in months.
func shop() fstest.MapFS {
	return migrations(notes+"\nINSERT INTO notes (id) VALUES (0);\nCREATE TABLE lines (note BIGINT NOT NULL REFERENCES notes);",
		"CREATE TABLE sales (sold_at BIGINT NOT NULL, id BIGINT NOT NULL, PRIMARY KEY (id, sold_at)) /* postgres: PARTITION BY RANGE (sold_at) */;")
}

var january = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

// openShop has sales on the first and last moment of three months.
func openShop(t *testing.T, at Location) *DB {
	ctx, db := t.Context(), openWith(t, at, shop())
	for id := range 6 {
		sold := january.AddDate(0, (id+1)/2, 0).Add(-time.Duration(id%2) * time.Millisecond)
		check(t, db.Monthly("sales").Prepare(ctx, sold))
		must(db.Exec(ctx, "INSERT INTO sales VALUES ($1, $2)", sold, id))(t)
		must(db.Exec(ctx, "INSERT INTO notes VALUES ($1, $2, $3, $4, $5)", id+1, int64(-1)<<(12*id), strings.Repeat("ë\t\\", id*id*2000), make([]byte, id), id%2 == 0))(t)
		must(db.Exec(ctx, "INSERT INTO lines VALUES ($1)", id))(t)
	}
	return db
}

func dumpOf(t *testing.T, db *DB) ([]byte, []Table) {
	var dump bytes.Buffer
	tables := must(db.Dump(t.Context(), &dump))(t)
	return dump.Bytes(), tables
}

func TestAStoreIsCopiedBetweenAnyBackEnds(t *testing.T) {
	conform(t, func(t *testing.T, from Location) {
		dump, original := dumpOf(t, openShop(t, from))
		conform(t, func(t *testing.T, to Location) {
			must(Load(t.Context(), to, bytes.NewReader(dump), nil))(t)
			db := openWith(t, to, shop())
			if _, copied := dumpOf(t, db); !reflect.DeepEqual(copied, original) {
				t.Errorf("got %v, want %v", copied, original)
			}
			if count(t, db, "notes WHERE done AND length(data) IN (0, 2, 4) AND length(text) = length(data) * length(data) * 6000") != 3 || count(t, db, "sales") != 6 {
				t.Error("rows are missing or changed")
			}
			if _, err := db.Exec(t.Context(), "INSERT INTO lines VALUES (99)"); err == nil {
				t.Error("the foreign key is gone")
			}
			if _, err := Load(t.Context(), to, bytes.NewReader(dump), nil); err == nil || count(t, db, "sales") != 6 {
				t.Errorf("loading over a store: %v", err)
			}
		})
	})
}

func TestADamagedDumpIsRefused(t *testing.T) {
	dump, _ := dumpOf(t, openShop(t, backEnds["sqlite"](t)))
	for name, damaged := range map[string][]byte{
		"cut off":        dump[:len(dump)-200],
		"a changed text": bytes.Replace(dump, []byte("ë\t"), []byte("é\t"), 1),
	} {
		t.Run(name, func(t *testing.T) {
			conform(t, func(t *testing.T, to Location) {
				if _, err := Load(t.Context(), to, bytes.NewReader(damaged), nil); !errors.Is(err, errDamagedDump) {
					t.Errorf("got %v", err)
				}
			})
		})
	}
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(p []byte) (int, error) { return w(p) }

func TestADumpIsOfOneMomentAndStopsNoWriter(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		ctx, db, sold := t.Context(), openShop(t, at), january.AddDate(1, 0, 0)
		sales := db.Monthly("sales")
		tables := must(db.Dump(ctx, writerFunc(func(p []byte) (int, error) {
			if _, err := sales.DropBefore(ctx, sold, ""); (err != nil) != (db.dialect == postgres) {
				t.Errorf("dropping a month that is being read: %v", err)
			}
			sold = sold.AddDate(0, 1, 0)
			check(t, sales.Prepare(ctx, sold))
			_, err := db.Exec(ctx, "INSERT INTO sales VALUES ($1, 0)", sold)
			return len(p), err
		})))(t)
		if last := tables[len(tables)-1]; last.Name != "sales" || last.Rows != 6 || count(t, db, "sales") < 8 {
			t.Errorf("dumped %+v, of %d sales", last, count(t, db, "sales"))
		}
	})
}

func TestWholeMonthsAreDropped(t *testing.T) {
	db := openShop(t, backEnds["postgres"](t))
	for _, step := range []struct {
		before       time.Time
		keepFrom     int
		dropped, are int
	}{
		{january.AddDate(0, 1, 0).Add(-time.Millisecond), 9, 0, 6},
		{january.AddDate(0, 1, 15), 9, 2, 4},
		{january.AddDate(1, 0, 0), 5, 2, 2},
	} {
		dropped := must(db.Monthly("sales").DropBefore(t.Context(), step.before, "id >= $1", step.keepFrom))(t)
		if are := count(t, db, "sales"); int(dropped) != step.dropped || are != step.are {
			t.Errorf("%+v: dropped %d and left %d", step, dropped, are)
		}
	}
}

func TestAFileInUseIsNotOpenedAlone(t *testing.T) {
	at := backEnds["sqlite"](t)
	db := openNotes(t, at)
	if _, err := OpenAlone(t.Context(), at); !errors.Is(err, ErrInUse) {
		t.Errorf("got %v", err)
	}
	check(t, db.Close())
	check(t, must(OpenAlone(t.Context(), at))(t).Close())
}

func FuzzRows(f *testing.F) {
	f.Add([]byte("\x0bn\x00i\x01\x02t\x01ab\x01\xff\x00"))
	f.Fuzz(func(t *testing.T, dump []byte) {
		rows, _, _ := dumpReader{bufio.NewReaderSize(bytes.NewReader(dump), 16)}.rows(4)
		for _, row := range rows {
			encoded := must(encodeRow(row, cellText))(t)
			if again := must(encodeRow(must(decodeRow(encoded, 4))(t), cellText))(t); !bytes.Equal(again, encoded) {
				t.Errorf("%x became %x", encoded, again)
			}
		}
	})
}

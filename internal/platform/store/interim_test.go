package store

import (
	"context"
	"errors"
	"testing"
)

// waitsForDisk asks the database itself, inside a write.
func waitsForDisk(ctx context.Context, db *DB, writes Writes) (bool, error) {
	if db.dialect == postgres {
		return Column[bool](writes.Returning(ctx, "SELECT current_setting('synchronous_commit') <> 'off'"))
	}
	return Column[bool](writes.Returning(ctx, "SELECT synchronous >= 2 FROM pragma_synchronous"))
}

func TestOnlyInterimWritesToSQLiteDoNotWait(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		db := openNotes(t, at)
		for range 3 {
			interim, durable := must(waitsForDisk(t.Context(), db, db.Interim))(t), must(waitsForDisk(t.Context(), db, db.Writes))(t)
			if interim != (db.dialect == postgres) || !durable {
				t.Errorf("an interim write waits: %t; a durable one: %t", interim, durable)
			}
		}
	})
}

func TestADurableWriteNeverJoinsAnInterimCommit(t *testing.T) {
	db := openNotes(t, backEnds["sqlite"](t))
	race(40, func(i int) {
		writes := db.Interim
		if i%8 == 0 {
			writes = db.Writes
		}
		for range 50 {
			if waits, err := waitsForDisk(t.Context(), db, writes); err != nil || writes.durable && !waits {
				t.Errorf("a write that is durable (%t) waits: %t; %v", writes.durable, waits, err)
			}
		}
	})
}

func TestByKeySeesWhatIsCommitted(t *testing.T) {
	conform(t, func(t *testing.T, at Location) {
		ctx, db, other := t.Context(), openNotes(t, at), openNotes(t, at)
		has := func(id int) bool {
			return must(Column[bool](db.ByKey().Row(ctx, "SELECT EXISTS (SELECT 1 FROM notes WHERE id = $1)", id)))(t)
		}
		for id, writes := range []Writes{db.Writes, db.Interim, other.Writes, other.Interim} {
			check(t, writes.Write(ctx, func(tx *Tx) error {
				_, err := tx.Exec(ctx, "INSERT INTO notes (id) VALUES ($1)", id)
				if has(id) {
					t.Errorf("row %d is seen before its commit", id)
				}
				return err
			}))
			if !has(id) {
				t.Errorf("row %d is not seen after its commit", id)
			}
		}
		cancelled, cancel := context.WithCancel(ctx)
		cancel()
		if _, err := Column[int](db.ByKey().Row(cancelled, "SELECT id FROM notes WHERE id = 0")); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled look-up gave %v", err)
		}
		check(t, db.Close())
		if _, err := Column[int](db.ByKey().Row(ctx, "SELECT id FROM notes WHERE id = 0")); err == nil {
			t.Error("a closed store was read")
		}
	})
}

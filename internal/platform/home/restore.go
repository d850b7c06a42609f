package home

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

const restoreNote = "restore"

// ErrHeld is the refusal of [Home.CheckHold].
var ErrHeld = errors.New("held since a restore: see 'sluier restore status'")

// A Restore says that a store was put back from a backup. It is kept in that
// store, so every replica sees it.
type Restore struct {
	ID string `json:"id"`
	// What happened between Since and At is not in the store.
	Since time.Time `json:"since"`
	At    time.Time `json:"at"`
	Actor string    `json:"actor"`
	// Checkpoint is how far the audit log had come before the restore, if known.
	Checkpoint   string `json:"checkpoint,omitempty"`
	Acknowledged bool   `json:"acknowledged"`
}

// Mark records the restore in the transaction that loads the store.
func (r Restore) Mark(ctx context.Context, tx *store.Tx) error {
	earlier, open, err := openRestore(ctx, tx)
	if err != nil {
		return err
	}
	// The backup is of a store whose own gap had not been looked into.
	if open && earlier.Since.Before(r.Since) {
		r.Since = earlier.Since
	}
	return r.save(ctx, tx)
}

func (r Restore) save(ctx context.Context, tx *store.Tx) error {
	note, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return tx.SetNote(ctx, restoreNote, note)
}

// openRestore returns the last restore, whose ID is empty if there was none.
func openRestore(ctx context.Context, q store.Querier) (r Restore, open bool, err error) {
	note, err := store.Note(ctx, q, restoreNote)
	if errors.Is(err, store.ErrNoRows) {
		return r, false, nil
	}
	if err == nil {
		err = json.Unmarshal(note, &r)
	}
	return r, !r.Acknowledged, err
}

// Restored returns the restore that awaits an operator's acknowledgement, if any.
func (h *Home) Restored(ctx context.Context) (r Restore, open bool, err error) {
	if h.db == nil {
		return r, false, nil
	}
	return openRestore(ctx, h.db.ByKey())
}

// CheckHold returns [ErrHeld] from a restore until its acknowledgement.
func (h *Home) CheckHold(ctx context.Context) error {
	_, open, err := h.Restored(ctx)
	if err == nil && open {
		return fmt.Errorf("%s is %w", h.Name, ErrHeld)
	}
	return err
}

// Acknowledge ends the hold.
func (h *Home) Acknowledge(ctx context.Context) error {
	return h.db.Write(ctx, func(tx *store.Tx) error {
		r, open, err := openRestore(ctx, tx)
		if err != nil || !open {
			return err
		}
		r.Acknowledged = true
		return r.save(ctx, tx)
	})
}

// A Mend puts right, in a restored store, what the lost period may have changed.
type Mend func(ctx context.Context, tx *store.Tx, r Restore) error

// AfterRestore runs mend now, if the store has been restored and no process has
// run the step of that name since. Call it while opening, after OpenStore, so
// that nothing is served from a store that has not been mended.
func (h *Home) AfterRestore(ctx context.Context, step string, mend Mend) error {
	r, _, err := openRestore(ctx, h.db)
	if err != nil || r.ID == "" {
		return err
	}
	return h.db.Write(ctx, func(tx *store.Tx) error {
		note := restoreNote + ": " + step
		done, err := store.Note(ctx, tx, note)
		if string(done) == r.ID || err != nil && !errors.Is(err, store.ErrNoRows) {
			return err
		}
		if err := tx.Patient(ctx); err != nil {
			return err
		}
		if err := mend(ctx, tx, r); err != nil {
			return fmt.Errorf("after the restore, %s: %w", step, err)
		}
		return tx.SetNote(ctx, note, []byte(r.ID))
	})
}

// VoidAfterRestore is AfterRestore for tables that hold only what is single-use
// or in flight: it empties them.
func (h *Home) VoidAfterRestore(ctx context.Context, tables ...string) error {
	for _, table := range tables {
		err := h.AfterRestore(ctx, "void "+table, func(ctx context.Context, tx *store.Tx, _ Restore) error {
			_, err := tx.Exec(ctx, "DELETE FROM "+table)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

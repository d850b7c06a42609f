package home_test

import (
	"context"
	"errors"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

func TestARestoreIsMendedOnceAndHeldUntilAcknowledged(t *testing.T) {
	ctx, h := t.Context(), hometest.New(t, "desk", hometest.NewClock())
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	db, err := h.OpenStore(ctx, fstest.MapFS{"migrations/1_codes.sql": {Data: []byte("-- +goose Up\nCREATE TABLE codes (code TEXT);")}})
	check(err)
	day := func(n int) time.Time { return time.Date(2026, 1, n, 0, 0, 0, 0, time.UTC) }
	restore := func(id string, since int) func() error {
		return func() error {
			return db.Write(ctx, func(tx *store.Tx) error { return home.Restore{ID: id, Since: day(since)}.Mark(ctx, tx) })
		}
	}
	failToMend := func() error {
		refused := errors.New("refused")
		if err := h.AfterRestore(ctx, "void codes", func(context.Context, *store.Tx, home.Restore) error { return refused }); !errors.Is(err, refused) {
			t.Errorf("a failed step ended in %v", err)
		}
		return nil
	}
	for _, step := range []struct {
		name         string
		do           []func() error
		codes, since int
	}{
		{"never restored", nil, 1, 0},
		{"restored", []func() error{restore("a", 3), failToMend}, 0, 3},
		{"opened again", nil, 1, 3},
		{"restored from a backup made during the hold", []func() error{restore("b", 5)}, 0, 3},
		{"acknowledged", []func() error{func() error { return h.Acknowledge(ctx) }}, 1, 0},
		{"restored later", []func() error{restore("c", 9)}, 0, 9},
	} {
		_, err := db.Exec(ctx, "INSERT INTO codes VALUES ('x')")
		check(err)
		for _, do := range step.do {
			check(do())
		}
		check(h.VoidAfterRestore(ctx, "codes"))
		codes, err := store.Column[int](db.Row(ctx, "SELECT count(*) FROM codes"))
		check(err)
		r, _, err := h.Restored(ctx)
		check(err)
		held := errors.Is(h.CheckHold(ctx), home.ErrHeld)
		if codes != step.codes || held != (step.since > 0) || held && !r.Since.Equal(day(step.since)) {
			t.Errorf("%s: %d codes, held: %t, since %v", step.name, codes, held, r.Since)
		}
	}
}

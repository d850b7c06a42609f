package outbox

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

var migrations = fstest.MapFS{"migrations/1_outbox.sql": {Data: []byte(`-- +goose Up
CREATE TABLE outbox (id TEXT PRIMARY KEY, queue TEXT NOT NULL, lane TEXT NOT NULL, position BIGINT NOT NULL,
	message BYTEA NOT NULL, attempts BIGINT NOT NULL, due_at BIGINT NOT NULL, UNIQUE (queue, lane, position));`)}}

// filled returns an outbox that holds messages, each in the lane of its first letter.
func filled(t *testing.T, clock *hometest.Clock, deliver func(string) error, messages ...string) *Outbox[string] {
	h := hometest.New(t, "sender", clock)
	db, err := h.OpenStore(t.Context(), migrations)
	if err != nil {
		t.Fatal(err)
	}
	o, err := New(h, "q", func(_ context.Context, m string) error { return deliver(m) })
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range messages {
		if err := db.Write(t.Context(), func(tx *store.Tx) error { return o.Put(t.Context(), tx, m[:1], m) }); err != nil {
			t.Fatal(err)
		}
	}
	return o
}

func TestALaneWaitsForItsHead(t *testing.T) {
	clock, down := hometest.NewClock(), true
	var got []string
	o := filled(t, clock, func(m string) error {
		switch {
		case m == "a1" && down:
			return errors.New("down")
		case m == "b1":
			return ErrUndeliverable
		}
		got = append(got, m)
		return nil
	}, "a1", "a2", "b1", "b2", "a3")

	if err := o.Flush(t.Context()); err == nil || !slices.Equal(got, []string{"b2"}) {
		t.Fatalf("while down: %v, %v", got, err)
	}
	down = false
	if err := o.Flush(t.Context()); err != nil || len(got) != 1 {
		t.Fatalf("before the back-off has passed: %v, %v", got, err)
	}
	if n, err := o.Pending(t.Context(), "a"); n != 3 {
		t.Errorf("%d pending, %v", n, err)
	}
	clock.Advance(time.Second)
	if err := o.Flush(t.Context()); err != nil || !slices.Equal(got, []string{"b2", "a1", "a2", "a3"}) {
		t.Fatalf("once back: %v, %v", got, err)
	}
}

func TestRacingSendersDeliverOnceInOrder(t *testing.T) {
	want := []string{"a1", "a2", "a3", "a4", "a5", "a6"}
	var mu sync.Mutex
	var got []string
	o := filled(t, hometest.NewClock(), func(m string) error {
		mu.Lock()
		defer mu.Unlock()
		got = append(got, m)
		return nil
	}, want...)
	var senders sync.WaitGroup
	for range 8 {
		senders.Go(func() {
			if err := o.Flush(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

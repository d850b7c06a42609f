// Package hometest houses a compartment in a test.
package hometest

import (
	"crypto/rand"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

// A Clock stands still until it is moved. It is safe for concurrent use.
type Clock struct{ nanos atomic.Int64 }

// NewClock returns a clock that shows the present second.
func NewClock() *Clock {
	c := new(Clock)
	c.Set(time.Now().Truncate(time.Second))
	return c
}

// Now returns the time that the clock shows.
func (c *Clock) Now() time.Time { return time.Unix(0, c.nanos.Load()).UTC() }

// Set moves the clock to t.
func (c *Clock) Set(t time.Time) { c.nanos.Store(t.UnixNano()) }

// Advance moves the clock by d.
func (c *Clock) Advance(d time.Duration) { c.nanos.Add(int64(d)) }

// New returns a home in a temporary folder, which logs to the test. With
// SLUIER_TEST_STORE=postgres its store is in PostgreSQL.
func New(t testing.TB, name string, clock *Clock) *home.Home {
	h := home.New(t.TempDir(), name, clock.Now, slog.New(slog.NewTextHandler(t.Output(), nil)))
	if postgres.Everywhere() {
		OnPostgres(t, h)
	}
	t.Cleanup(func() {
		if err := h.Close(); err != nil {
			t.Error(err)
		}
	})
	return h
}

// OnPostgres gives a home that has not opened its store an empty one in PostgreSQL.
func OnPostgres(t testing.TB, h *home.Home) store.URL {
	t.Helper()
	url, err := store.ParseURL(postgres.URL(t))
	if err == nil {
		err = h.UseDatabase(url)
	}
	if err != nil {
		t.Fatal(err)
	}
	return url
}

// MarkRestored has an open store pass for one that was just put back from a
// backup, for the next time that its compartment opens.
func MarkRestored(t testing.TB, h *home.Home) {
	t.Helper()
	r := home.Restore{ID: rand.Text(), Since: h.Now(), At: h.Now(), Actor: "operator:test"}
	if err := h.Store().Write(t.Context(), func(tx *store.Tx) error { return r.Mark(t.Context(), tx) }); err != nil {
		t.Fatal(err)
	}
}

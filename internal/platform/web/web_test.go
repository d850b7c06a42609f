package web

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestLimiter(t *testing.T) {
	now := time.Unix(0, 0)
	guarded := NewLimiter(1, 2, func() time.Time { return now }).Guard(http.NotFoundHandler())
	for i, step := range []struct {
		wait    time.Duration
		from    string
		refused bool
	}{
		{0, "192.0.2.1:1", false},
		{0, "[::ffff:192.0.2.1]:2", false},
		{0, "192.0.2.1:3", true},
		{0, "192.0.2.2:1", false},
		{time.Second, "192.0.2.1:1", false},
		{0, "[2001:db8::1]:1", false},
		{0, "[2001:db8::2]:1", false},
		{0, "[2001:db8::3]:1", true},
		{0, "[2001:db8:1::1]:1", false},
	} {
		now = now.Add(step.wait)
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
		r.RemoteAddr = step.from
		guarded.ServeHTTP(w, r)
		if refused := w.Code == http.StatusTooManyRequests; refused != step.refused {
			t.Errorf("step %d, from %s: status %d", i, step.from, w.Code)
		}
	}
}

func TestLimiterMemoryIsBounded(t *testing.T) {
	l := NewLimiter(1, 1, time.Now)
	address := netip.MustParseAddr("198.18.0.0")
	for range 5 * generation {
		address = address.Next()
		l.Allow(address)
	}
	if n := len(l.recent) + len(l.older); n > 2*generation {
		t.Errorf("remembers %d addresses", n)
	}
}

func TestServerLogNamesNoAddress(t *testing.T) {
	var out strings.Builder
	serverLog(slog.New(slog.NewTextHandler(&out, nil))).
		Print("http: TLS handshake error from 192.0.2.7:4711: read tcp [2001:db8::1]:443: reset")
	if want := "error from [address]: read tcp [address]: reset"; !strings.Contains(out.String(), want) {
		t.Errorf("logged %s", &out)
	}
}

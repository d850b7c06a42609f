package monitor_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/monitor"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

func openHome(t *testing.T) *home.Home {
	h := home.New(t.TempDir(), "issuer", func() time.Time { return time.Unix(1234, 0) }, slog.New(slog.DiscardHandler))
	_, err := h.OpenStore(t.Context(), fstest.MapFS{"migrations/0001_outbox.sql": {Data: []byte(`-- +goose Up
CREATE TABLE outbox (id TEXT, queue TEXT, lane TEXT, position BIGINT, message BYTEA, attempts BIGINT, due_at BIGINT);`)}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { h.Close() })
	return h
}

func want(t *testing.T, m *monitor.Monitor, path string, status int, lines ...string) {
	t.Helper()
	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	for _, line := range lines {
		if w.Code != status || !strings.Contains(w.Body.String(), line+"\n") {
			t.Fatalf("%s: want %d with %q, got %d:\n%s", path, status, line, w.Code, w.Body)
		}
	}
}

func TestReadiness(t *testing.T) {
	m, h := monitor.New(func() int { return 0 }), openHome(t)
	want(t, m, "/healthz", 200, "alive")
	want(t, m, "/readyz", 503, "starting")
	m.Open([]*home.Home{home.At(t.TempDir(), "transformer"), h})
	want(t, m, "/readyz", 200, "ready")
	h.Close()
	want(t, m, "/readyz", 503, "no answer from the store of issuer")
	want(t, m, "/metrics", 200, `sluier_store_up{compartment="issuer"} 0`)
	m.Drain()
	want(t, m, "/readyz", 503, "draining")
	want(t, m, "/healthz", 200, "alive")
}

func TestMetrics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, h := monitor.New(func() int { return 7 }), openHome(t)
		letters, err := outbox.New(h, "letters", func(context.Context, string) error { return errors.New("no post today") })
		if err != nil {
			t.Fatal(err)
		}
		before, _ := h.Store().Commits()
		if err := h.Store().Write(t.Context(), func(tx *store.Tx) error { return letters.Put(t.Context(), tx, "a citizen", "hello") }); err != nil {
			t.Fatal(err)
		}
		_ = h.Store().Write(t.Context(), func(*store.Tx) error { return errors.New("refused") })
		if done, failed := h.Store().Commits(); done != before+1 || failed != 0 {
			t.Errorf("a write and a refusal count as %d commits and %d failures", done-before, failed)
		}
		h.Every(time.Hour, "sweep", func(context.Context) error { return nil })
		go h.Run(t.Context())
		synctest.Wait()
		m.Open([]*home.Home{h})
		m.Observer("pages")("GET /login/{id}", 410, 30*time.Millisecond)
		want(t, m, "/metrics", 200,
			`sluier_http_requests_total{class="4xx",listener="pages",route="GET /login/{id}"} 1`,
			`sluier_http_request_duration_seconds_bucket{listener="pages",route="GET /login/{id}",le="0.025"} 0`,
			`sluier_http_request_duration_seconds_bucket{listener="pages",route="GET /login/{id}",le="0.1"} 1`,
			`sluier_http_requests_working 7`,
			`sluier_job_last_success_timestamp_seconds{compartment="issuer",task="sweep"} 1234`,
			`sluier_job_interval_seconds{compartment="issuer",task="sweep"} 3600`,
			`sluier_job_last_success_timestamp_seconds{compartment="issuer",task="outbox letters"} 0`,
			`sluier_job_failures_total{compartment="issuer",task="outbox letters"} 1`,
			`sluier_outbox_messages{compartment="issuer",queue="letters"} 1`,
			`sluier_store_up{compartment="issuer"} 1`)
	})
}

func TestOnlyLoopbackIsTaken(t *testing.T) {
	for address, ok := range map[string]bool{
		"": true, "127.0.0.1:9470": true, "[::1]:9470": true,
		":9470": false, "0.0.0.0:9470": false, "192.0.2.1:9470": false, "sluier.test:9470": false, "127.0.0.1": false, "127.0.0.1:99999": false,
	} {
		if err := (monitor.Config{Listen: address}).Check(); (err == nil) != ok {
			t.Errorf("%q: %v", address, err)
		}
	}
}

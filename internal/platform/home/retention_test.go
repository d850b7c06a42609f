package home_test

import (
	"context"
	"maps"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
)

func TestASweepIsRecordedAlsoWhenAStepFails(t *testing.T) {
	ctx, clock := t.Context(), hometest.NewClock()
	h := hometest.New(t, "old", clock)
	_, err := h.OpenStore(ctx, fstest.MapFS{"migrations/1_old.sql": {Data: []byte(`-- +goose Up
CREATE TABLE old (n BIGINT PRIMARY KEY);
INSERT INTO old WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 2600) SELECT n FROM up;`)}})
	if err != nil {
		t.Fatal(err)
	}
	first, below, others := clock.Now(), 2500, []string(nil)
	h.Retain(time.Hour, "forget", func(ctx context.Context, s *home.Sweep) {
		s.Expired(ctx, others...)
		s.Drain(ctx, "old", "n", "n <= $1", below)
	})
	for _, c := range []struct {
		failure        string
		removed, total int64
	}{{"", 2500, 2500}, {"absent: ", 10, 2510}} {
		failed := h.RunOnce(ctx)
		jobs, err := h.Retention(ctx)
		if err != nil || len(jobs) != 1 || (failed != nil) != (c.failure != "") {
			t.Fatalf("%+v: %v, %v", jobs, failed, err)
		}
		j := jobs[0]
		if !maps.Equal(j.Removed, home.Rows{"old": c.removed}) || j.Total["old"] != c.total ||
			!j.Ran.Equal(clock.Now()) || !j.Succeeded.Equal(first) || !strings.HasPrefix(j.Failure, c.failure) {
			t.Errorf("%+v", j)
		}
		clock.Advance(time.Hour)
		below, others = below+10, []string{"absent"}
	}
}

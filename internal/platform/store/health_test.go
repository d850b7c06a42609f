package store

import (
	"testing"
	"time"

	testserver "github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

func TestTheServersClockAndPulse(t *testing.T) {
	ctx, server := t.Context(), testserver.Start(t)
	db := openNotes(t, must(ParseURL(server.URL()))(t))
	before := time.Now().Add(-time.Millisecond)
	if at := must(db.Clock(ctx))(t); at.Before(before) || at.After(time.Now().Add(time.Millisecond)) {
		t.Errorf("at %v, a server on this machine says %v", before, at)
	}
	if err := db.Ping(ctx); err != nil {
		t.Error(err)
	}
	server.Kill(t)
	_, _ = db.Exec(ctx, "INSERT INTO notes (id) VALUES (1)")
	if _, failed := db.Commits(); failed != 1 || db.Ping(ctx) == nil {
		t.Errorf("a dead server passes for alive, with %d failures", failed)
	}
}

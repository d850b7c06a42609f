package audit

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

// A site is a folder in which logs can be opened, as processes would.
type site struct {
	testing.TB
	root  string
	clock *hometest.Clock
}

func newSite(t testing.TB) *site {
	if postgres.Everywhere() {
		return newPostgresSite(t)
	}
	return newSQLiteSite(t)
}

// newSQLiteSite is for tests that look at the file, or damage it in SQLite's dialect.
func newSQLiteSite(t testing.TB) *site { return &site{t, t.TempDir(), hometest.NewClock()} }

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) home() *home.Home {
	h := home.New(s.root, "audit", s.clock.Now, slog.New(slog.NewTextHandler(s.Output(), nil)))
	s.Cleanup(func() { s.must(h.Close()) })
	return h
}

func (s *site) open(config Config) *Log {
	s.Helper()
	l, err := Open(s.Context(), s.home(), config)
	s.must(err)
	return l
}

func (s *site) path(name string) string { return filepath.Join(s.root, "audit", name) }

func (s *site) location() store.Location {
	at, err := s.home().Location()
	s.must(err)
	return at
}

func (s *site) setCopies(signed checkpoint.Signed) {
	s.must(errors.Join(s.home().Vault.Put(checkpointFile, []byte(signed)), s.home().Vault.Put(latestFile, []byte(signed))))
}

// fill appends n events in one commit.
func (s *site) fill(l *Log, n int) {
	s.Helper()
	drafts := make([]*draft, n)
	for i := range drafts {
		var err error
		drafts[i], err = l.draft(login(fmt.Sprint("account:", i)))
		s.must(err)
	}
	s.must(l.append(drafts...))
}

func (s *site) exec(l *Log, statements string) {
	s.Helper()
	for statement := range strings.SplitSeq(statements, ";") {
		_, err := l.db.Exec(s.Context(), statement)
		s.must(err)
	}
}

func (s *site) newest(l *Log, n int) []api.AuditRecord {
	s.Helper()
	records, err := l.Newest(s.Context(), n)
	s.must(err)
	return records
}

func login(actor string) api.AuditEvent {
	return api.AuditEvent{
		Kind: api.KindUserAction, Application: "accounts", Actor: actor, Action: api.ActionLogin, Outcome: api.Success,
		Origin: api.Origin{Address: netip.MustParseAddr("192.0.2.71")},
	}
}

func TestProcessesShareOneSequence(t *testing.T) {
	s := newSite(t)
	logs := []*Log{s.open(Config{}), s.open(Config{})}
	var writers sync.WaitGroup
	for i := range 200 {
		writers.Go(func() {
			event := login("account:a")
			event.ID = fmt.Sprint("event-", i/2) // each goes to both
			if err := logs[i%2].Record(t.Context(), event); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	records := s.newest(s.open(Config{}), 1000)
	if len(records) != 100 || records[0].Sequence != 99 {
		t.Errorf("%d records up to number %d, want 100 up to 99", len(records), records[0].Sequence)
	}
}

func TestAnIDStandsForOneEvent(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	first := login("account:a")
	first.ID = "once"
	s.must(l.Record(t.Context(), first))
	s.clock.Advance(time.Minute)
	for name, test := range map[string]struct {
		change func(*api.AuditEvent)
		want   error
	}{
		"a retry":         {func(*api.AuditEvent) {}, nil},
		"another actor":   {func(e *api.AuditEvent) { e.Actor = "account:b" }, api.ErrExists},
		"another time":    {func(e *api.AuditEvent) { e.Time = s.clock.Now() }, api.ErrExists},
		"another address": {func(e *api.AuditEvent) { e.Origin.Address = netip.IPv6Loopback() }, api.ErrExists},
	} {
		event := first
		test.change(&event)
		if err := l.Record(t.Context(), event); !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
	if n := len(s.newest(l, 10)); n != 1 {
		t.Errorf("%d records, want 1", n)
	}
}

func TestRefusesADamagedLog(t *testing.T) {
	for name, test := range map[string]struct {
		damage func(s *site, l *Log, earlier string)
		want   string
	}{
		"rolled back": {func(s *site, l *Log, earlier string) {
			s.exec(l, `DELETE FROM records WHERE sequence >= 5; DELETE FROM hashes WHERE start > 0; UPDATE head SET size = 5, checkpoint = '`+earlier+`'`)
		}, "has 5 records, but a checkpoint of 8"},
		"emptied": {func(s *site, l *Log, _ string) {
			s.exec(l, `DELETE FROM records; DELETE FROM hashes; DELETE FROM head`)
		}, "has 0 records, but a checkpoint of 8"},
		"hashes changed": {func(s *site, l *Log, _ string) {
			s.exec(l, `UPDATE hashes SET run = zeroblob(length(run))`)
		}, "does not match"},
		"checkpoint changed": {func(s *site, l *Log, _ string) {
			s.exec(l, "UPDATE head SET checkpoint = replace(checkpoint, '\n8\n', '\n5\n')")
		}, "changed after it was signed"},
		"copy removed": {func(s *site, _ *Log, _ string) { s.must(os.Remove(s.path("secrets/checkpoint"))) }, "copy of the last checkpoint is missing"},
		"key removed":  {func(s *site, _ *Log, _ string) { s.must(os.Remove(s.path("secrets/checkpoint.key"))) }, "signing key is missing"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSQLiteSite(t)
			l := s.open(Config{})
			s.fill(l, 5)
			earlier := string(l.known.signed)
			s.fill(l, 3)
			test.damage(s, l, earlier)
			if _, err := Open(t.Context(), s.home(), Config{}); err == nil || !strings.Contains(err.Error(), test.want) {
				t.Errorf("got %v, want %q", err, test.want)
			}
		})
	}
}

func TestARunningLogDoesNotSignOverARollback(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	s.fill(l, 5)
	earlier := l.known.signed
	s.fill(l, 3)
	s.exec(l, `DELETE FROM records WHERE sequence >= 5; DELETE FROM hashes WHERE start > 0; UPDATE head SET size = 5, checkpoint = '`+string(earlier)+`'`)
	s.setCopies(earlier)
	if err := l.Record(t.Context(), login("account:a")); err == nil {
		t.Error("the log went on from an earlier checkpoint")
	}
}

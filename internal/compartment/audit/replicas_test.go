package audit

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

func newPostgresSite(t testing.TB) *site {
	s := newSQLiteSite(t)
	hometest.OnPostgres(t, s.home())
	return s
}

// replica returns a site on the same database, with a copy of the vault.
func (s *site) replica() *site {
	r := &site{s.TB, s.TempDir(), s.clock}
	s.must(os.CopyFS(r.root, os.DirFS(s.root)))
	return r
}

func TestReplicasShareOneSequence(t *testing.T) {
	first := newPostgresSite(t)
	logs := []*Log{first.open(Config{}), first.open(Config{})}
	second := first.replica()
	logs = append(logs, second.open(Config{}))
	var writers sync.WaitGroup
	for writer := range 12 {
		writers.Go(func() {
			for i := range 25 {
				event := login("account:a")
				event.ID = fmt.Sprint("event-", writer/3, "-", i) // each goes to all three
				if err := logs[writer%3].Record(t.Context(), event); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	first.fill(logs[0], 2*catchUpWithin)
	second.fill(logs[2], 1)
	for _, s := range []*site{first, second} {
		if report := s.verify(Verification{}); report.Tree.N != 101+2*catchUpWithin || report.Findings != nil {
			t.Errorf("got %+v", report)
		}
	}
}

func TestAReplicaMissesTheTailThatItAnswered(t *testing.T) {
	first := newPostgresSite(t)
	l := first.open(Config{})
	first.fill(l, 5)
	second := first.replica()
	other := second.open(Config{})
	second.fill(other, 1)
	earlier := string(other.known.signed)
	second.fill(other, 2)
	first.exec(l, fmt.Sprintf(`DELETE FROM records WHERE sequence >= 6; DELETE FROM hashes WHERE start >= 10; UPDATE head SET size = 6, checkpoint = '%s'`, earlier))
	second.wantFindings(Verification{}, Finding{Truncated, 6, 8})

	// The first cannot know, and writes over it.
	first.fill(l, 3)
	second.wantFindings(Verification{}, Finding{Rewritten, 6, 8})
	_, restarted := Open(t.Context(), second.home(), Config{})
	for _, err := range []error{other.Record(t.Context(), login("account:a")), restarted} {
		if err == nil || !strings.Contains(err.Error(), "report an incident") {
			t.Errorf("the replica went on: %v", err)
		}
	}
}

func TestAPowerCutLeavesTheCopyOfASecondAgo(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	s.fill(l, 2)
	earlier := string(l.known.signed)
	s.clock.Advance(syncCopyEvery)
	s.fill(l, 3)
	s.fill(l, 1)
	s.must(os.WriteFile(s.path("secrets/"+latestFile), make([]byte, 300), 0o600))
	s.wantFindings(Verification{})

	s.exec(l, `UPDATE head SET size = 2, checkpoint = '`+earlier+`'; DELETE FROM records WHERE sequence >= 2`)
	s.wantFindings(Verification{}, Finding{Truncated, 2, 5})
}

func TestASlowProcessDoesNotSetTheCopyBack(t *testing.T) {
	s := newSite(t)
	slow, quick := s.open(Config{}), s.open(Config{})
	s.fill(slow, 1)
	s.fill(quick, 1)
	s.must(slow.copyCheckpoint())
	if last := strings.Fields(LastCheckpoint(slow.home.Vault)); last[1] != "2" {
		t.Errorf("the copy is %v", last)
	}
}

func TestRetentionDropsMonths(t *testing.T) {
	s := newPostgresSite(t)
	l, month := s.open(Config{}), store.MonthOf(s.clock.Now()).AddDate(0, 1, 0)
	for _, day := range []int{0, 10, 40, 50, 70} {
		s.clock.Set(month.AddDate(0, 0, day))
		s.fill(l, 4)
	}
	deleted, err := l.Expire(t.Context(), month.Add(45*24*time.Hour))
	s.must(err)
	partitions, err := store.Column[int](l.db.Row(t.Context(), `SELECT count(*) FROM pg_inherits WHERE inhparent = 'records'::regclass`))
	s.must(err)
	if report := s.verify(Verification{}); deleted != 12 || partitions != 2 || report.Expiry.Records != 12 || report.Findings != nil {
		t.Errorf("deleted %d, left %d partitions, and found %+v", deleted, partitions, report)
	}
}

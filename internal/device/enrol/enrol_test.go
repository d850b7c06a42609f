package enrol

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/eckid"
	service "github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
)

func ok[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func file(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func quickHash(base string) eckid.HPGN {
	return eckid.HPGN(fmt.Sprintf("%x", sha256.Sum256([]byte(base))))
}

// A school enrols fictional pupils at a service with production's limits.
type school struct {
	*eckidtest.Server
	t               *testing.T
	pgns            []string
	roster, journal string
	hashed          atomic.Int32
}

func newSchool(t *testing.T, pupils int, config service.Config) *school {
	s := &school{Server: eckidtest.Start(t, config), t: t, journal: file(t, "")}
	for n := 999990000; len(s.pgns) < pupils; n++ {
		if pgn, err := eckid.ParsePGN(fmt.Sprint(n)); err == nil {
			s.pgns = append(s.pgns, string(pgn))
		}
	}
	s.roster = file(t, "bsn\n"+strings.Join(s.pgns, "\n")+"\n"+s.pgns[0])
	return s
}

// run is one run of the command, which is interrupted at the first progress
// report or note that contains stopAt.
func (s *school) run(stopAt string) (*Roster, error) {
	ctx, interrupt := context.WithCancel(s.t.Context())
	defer interrupt()
	note := func(text string) {
		if stopAt != "" && strings.Contains(text, stopAt) {
			interrupt()
		}
	}
	job := Job{
		Client: s.Client(eckidtest.School), Chain: eckid.ChainECK, Sector: eckid.SectorPO, Journal: ok(OpenJournal(s.journal, []byte("key"))),
		Hash:    func(base string) (eckid.HPGN, error) { s.hashed.Add(1); return quickHash(base), nil },
		Workers: 2, BatchFrom: 3, BatchSize: 10, BatchesPerDay: eckid.BatchesPerDay, RetrievalInterval: eckid.RetrievalInterval,
		Now: s.Clock.Now,
		Sleep: func(ctx context.Context, d time.Duration) error {
			if ctx.Err() == nil {
				s.Clock.Advance(d)
			}
			return ctx.Err()
		},
		Hashed: func(done, _ int) { note(fmt.Sprint("hashed ", done)) },
		Note:   note,
	}
	defer job.Journal.Close()
	roster := ok(ReadRoster(s.roster, ""))
	return roster, job.Run(ctx, roster)
}

// finish runs to the end, and compares with what the service says of each pupil.
func (s *school) finish(wantBatches, wantExcesses int) {
	s.t.Helper()
	roster, c, ctx := ok(s.run("")), s.Client(eckidtest.School), s.t.Context()
	batches := 0
	for _, e := range s.Audit.Events() {
		if strings.HasPrefix(e.Query, "submit") {
			batches++
		}
	}
	if excesses := ok(s.Excesses(ctx, struct{}{})); batches != wantBatches || len(excesses) != wantExcesses || int(s.hashed.Load()) != len(s.pgns) {
		s.t.Errorf("%d batches and %d hashes for %d pupils; exceeded %+v", batches, s.hashed.Load(), len(s.pgns), excesses)
	}
	for i, row := range roster.rows {
		want := ok(c.ID(ctx, ok(c.Stampseudonym(ctx, quickHash(s.pgns[i%len(s.pgns)]))), eckid.ChainECK, eckid.SectorPO))
		if row.id != string(want) {
			s.t.Errorf("line %d has the wrong ECK iD; its problem is %q", row.Line, row.Problem)
		}
	}
}

func TestResume(t *testing.T) {
	s := newSchool(t, 8, service.Config{Environment: "sandbox"})
	if err := s.Rehearse(t.Context(), service.Rehearsal{Strict: true, Delay: 5 * time.Second}); err != nil {
		t.Fatal(err)
	}
	for _, stopAt := range []string{"hashed 3", "8 stampseudonyms", "Waiting", "8 ECK iDs", "Waiting 15m"} {
		if _, err := s.run(stopAt); !errors.Is(err, context.Canceled) {
			t.Fatalf("at %q: %v", stopAt, err)
		}
		torn := append(ok(os.ReadFile(s.journal)), "half a line"...)
		s.journal = file(t, string(torn))
	}
	s.finish(2, 0)
	if kept := ok(os.ReadFile(s.journal)); bytes.Contains(kept, []byte(s.pgns[0])) || bytes.Contains(kept, []byte(quickHash(s.pgns[0]))) {
		t.Error("the journal can be read")
	}
	if _, err := OpenJournal(s.journal, []byte("key"), "another sector"); !strings.Contains(fmt.Sprint(err), "another key, salt") {
		t.Errorf("with other settings: %v", err)
	}
	if _, err := OpenJournal(s.roster, []byte("key")); !strings.Contains(fmt.Sprint(err), "not a file of progress") {
		t.Errorf("the roster as a journal: %v", err)
	}
}

func TestFewPupilsSpendNoBatch(t *testing.T) { newSchool(t, 2, service.Config{}).finish(0, 0) }

func TestLargeSchoolTakesTwoDays(t *testing.T) {
	s := newSchool(t, 15, service.Config{})
	if _, err := s.run(""); !strings.Contains(fmt.Sprint(err), "3 batches in 24 hours") {
		t.Fatal(err)
	}
	s.Clock.Advance(day)
	s.finish(4, 0)
}

func TestAnotherProgramRetrievedFirst(t *testing.T) {
	s := newSchool(t, 4, service.Config{})
	c := s.Client(eckidtest.School)
	ok(c.RetrieveBatch(t.Context(), ok(c.SubmitStampseudonyms(t.Context(), []eckid.HPGN{""}))))
	s.finish(3, 1)
}

func TestExpiredBatchIsSubmittedAnew(t *testing.T) {
	s := newSchool(t, 4, service.Config{})
	_, _ = s.run("Submitted")
	s.Clock.Advance(8 * day)
	if _, err := s.run(""); !errors.Is(err, eckid.ErrContentRemoved) {
		t.Fatal(err)
	}
	s.finish(3, 0)
}

func TestReplacedNumberIsOneRowsProblem(t *testing.T) {
	for _, pupils := range []int{2, 5} {
		s := newSchool(t, pupils, service.Config{})
		ok(s.Client(eckidtest.School).Replace(t.Context(), quickHash(s.pgns[1]), quickHash("new"), time.Time{}))
		if p := ok(s.run("")).Problems(); len(p) != 1 || p[0].Line != 3 || !strings.Contains(p[0].Problem, "replaced") {
			t.Errorf("of %d pupils, %d have a problem", pupils, len(p))
		}
	}
}

func TestRoster(t *testing.T) {
	roster := ok(ReadRoster(file(t, "Groep 8\nNaam;Onderwijsnummer;BSN\n=a;101222331;63138219\nb;1012.22.331;\nc;;\nd;;6,31E+07\ne;;063138218\n"), ""))
	if roster.rows[0].base != "063138219" || roster.rows[1].base != "101222331" {
		t.Errorf("read %q and %q", roster.rows[0].base, roster.rows[1].base)
	}
	var out strings.Builder
	if err := roster.Write(&out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"line;Naam;stampseudonym;eck_id;error\r\n3;'=a;;;\r\n4;b;;;\r\n", "5;c;;;there is no BSN", `6;d;;;"a spreadsheet rounded`, `7;e;;;"the number is neither`} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is not in %q", want, &out)
		}
	}
	if teacher := ok(ReadRoster(file(t, "E-mailadres,BSN\nteacher@school.com,063138219\n"), "20DP")).rows[0]; teacher.base != "20DP teacher@school.com" || len(teacher.cells) != 1 {
		t.Errorf("read %+v", teacher)
	}
}

func TestWorkers(t *testing.T) {
	for mebibytes, want := range map[int64]int{191: 0, 192: 1, 512: 3, 4096: 8} {
		if got, err := Workers(mebibytes<<20, 8); got != want || (err != nil) != (want == 0) {
			t.Errorf("%d MiB: got %d, %v", mebibytes, got, err)
		}
	}
}

func FuzzJournal(f *testing.F) {
	f.Add(journalTitle + "AAAA\nhalf")
	f.Fuzz(func(t *testing.T, content string) {
		if j, err := OpenJournal(file(t, content), []byte("key")); err == nil {
			defer j.Close()
			if !j.Empty() {
				t.Error("forged progress was accepted")
			}
		}
	})
}

package audit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/mod/sumdb/tlog"
	"pgregory.net/rapid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

func (s *site) verify(v Verification) Report {
	s.Helper()
	db, err := OpenReadOnly(s.Context(), s.location())
	s.must(err)
	defer db.Close()
	report, err := Verify(s.Context(), db, s.home().Vault, v)
	s.must(err)
	return report
}

func (s *site) wantFindings(v Verification, want ...Finding) {
	s.Helper()
	if got := s.verify(v).Findings; !slices.Equal(got, want) {
		s.Errorf("found %v, want %v", got, want)
	}
}

// rehash makes the stored tree fit the stored records, and returns it.
func (s *site) rehash(l *Log) (h head) {
	bodies, err := store.All(s.Context(), l.db, store.Column[[]byte], `SELECT body FROM records ORDER BY sequence`)
	s.must(err)
	var hashes []byte
	for _, body := range bodies {
		hashes = h.Append(hashes, tlog.RecordHash(body))
	}
	s.exec(l, `DELETE FROM hashes`)
	_, err = l.db.Exec(s.Context(), `INSERT INTO hashes VALUES (0, $1)`, hashes)
	s.must(err)
	return h
}

const changeSeven = `UPDATE records SET actor = 'account:x', body = replace(body, actor, 'account:x') WHERE sequence = 7`

func TestVerifyLocatesDamage(t *testing.T) {
	for name, test := range map[string]struct {
		sql  string
		want []Finding
	}{
		"none":          {`UPDATE head SET size = size`, nil},
		"changed":       {changeSeven, []Finding{{Changed, 7, 8}}},
		"changed, last": {`UPDATE records SET body = body || ' ' WHERE sequence = 19`, []Finding{{Changed, 19, 20}}},
		"not JSON":      {`UPDATE records SET body = '' WHERE sequence = 0`, []Finding{{Changed, 0, 1}}},
		"removed":       {`DELETE FROM records WHERE sequence IN (3, 4, 9)`, []Finding{{Removed, 3, 5}, {Removed, 9, 10}}},
		"first removed": {`DELETE FROM records WHERE sequence < 2`, []Finding{{Removed, 0, 2}}},
		"swapped": {
			`UPDATE records SET sequence = 99 WHERE sequence = 2; UPDATE records SET sequence = 2 WHERE sequence = 5; UPDATE records SET sequence = 5 WHERE sequence = 99`,
			[]Finding{{Reordered, 2, 3}, {Reordered, 5, 6}},
		},
		"tail removed": {`DELETE FROM records WHERE sequence >= 17`, []Finding{{Truncated, 17, 20}}},
		"tail and hashes removed": {
			`DELETE FROM records WHERE sequence >= 12; DELETE FROM hashes WHERE start > 0`,
			[]Finding{{HashesWrong, 12, 20}, {Truncated, 12, 20}},
		},
		"rolled back": {
			`DELETE FROM records WHERE sequence >= 12; DELETE FROM hashes WHERE start > 0; UPDATE head SET size = 12, checkpoint = 'EARLIER'`,
			[]Finding{{Truncated, 12, 20}},
		},
		"size changed":   {`UPDATE head SET size = 21`, []Finding{{BadHead, 0, 0}}},
		"no checkpoint":  {`DELETE FROM head`, []Finding{{BadHead, 0, 0}}},
		"milestone":      {`INSERT INTO milestones VALUES (4, 'x')`, []Finding{{BadMilestone, 0, 0}}},
		"actor column":   {`UPDATE records SET actor = NULL WHERE sequence = 6`, []Finding{{Misindexed, 6, 7}}},
		"time column":    {`UPDATE records SET time = time + 1 WHERE sequence = 6`, []Finding{{Misindexed, 6, 7}}},
		"column as blob": {`UPDATE records SET id = CAST(id AS BLOB) WHERE sequence = 6`, []Finding{{Misindexed, 6, 7}}},
		"rows added": {
			`INSERT INTO records SELECT sequence * 21 - 1, id, time, received, kind, action, outcome, project, actor, object, body FROM records WHERE sequence < 2`,
			[]Finding{{Inserted, -1, 0}, {Inserted, 20, 21}},
		},
		"inner hash": {
			`UPDATE hashes SET run = unhex(hex(substr(run, 1, 64)) || hex(zeroblob(32)) || hex(substr(run, 97))) WHERE start = 0`,
			[]Finding{{HashesWrong, 0, 2}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSQLiteSite(t)
			l := s.open(Config{})
			s.fill(l, 12)
			earlier := string(l.known.signed)
			s.fill(l, 8)
			s.exec(l, strings.ReplaceAll(test.sql, "EARLIER", earlier))
			s.wantFindings(Verification{}, test.want...)
		})
	}
}

func TestAnyChangedByteIsLocated(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	s.fill(l, 9)
	bodies, err := store.All(t.Context(), l.db, store.Column[string], `SELECT body FROM records ORDER BY sequence`)
	s.must(err)
	put := func(n int, body string) {
		_, err := l.db.Exec(t.Context(), `UPDATE records SET body = $1 WHERE sequence = $2`, body, n)
		s.must(err)
	}
	changes := rapid.Custom(func(t *rapid.T) [3]int {
		return [3]int{rapid.IntRange(0, 8).Draw(t, "record"), rapid.IntRange(0, 1000).Draw(t, "byte"), rapid.IntRange(0, 6).Draw(t, "bit")}
	})
	for seed := range 30 {
		c := changes.Example(seed)
		body := []byte(bodies[c[0]])
		body[c[1]%len(body)] ^= 1 << c[2]
		put(c[0], string(body))
		if got := s.verify(Verification{}).Findings; len(got) != 1 || got[0].From != int64(c[0]) {
			t.Errorf("change %v: found %v", c, got)
		}
		put(c[0], bodies[c[0]])
	}
}

func TestARehashedTreeIsLocatedBetweenMilestones(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	for _, n := range []int{1001, 1001, 5} {
		s.fill(l, n)
	}
	s.exec(l, `UPDATE records SET body = body || ' ' WHERE sequence = 1500`)
	s.rehash(l)
	s.wantFindings(Verification{}, Finding{Rewritten, 1001, 2002})

	s.exec(l, `UPDATE records SET body = '' WHERE sequence % 2 = 0`)
	if report := s.verify(Verification{}); len(report.Findings) != maxFindings || report.Omitted == 0 {
		t.Errorf("a ruined log has %d findings and %d omitted", len(report.Findings), report.Omitted)
	}
}

func TestARewriteWithTheKeyShowsAgainstAnOutsideCheckpoint(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	var kept Verification
	for range 3 {
		s.fill(l, 5)
		kept.Checkpoints = append(kept.Checkpoints, l.known.signed)
	}
	s.wantFindings(kept)

	s.exec(l, changeSeven)
	forged := s.rehash(l)
	s.must(l.db.Write(t.Context(), func(tx *store.Tx) error { return l.sign(t.Context(), tx, &forged, 0) }))
	s.setCopies(forged.signed)

	s.wantFindings(Verification{})
	s.wantFindings(kept, Finding{Rewritten, 5, 10})
	if _, err := s.open(Config{}).Prove(t.Context(), officer, "", kept.Checkpoints[1]); err == nil {
		t.Error("the rewritten log proves that it extends the kept checkpoint")
	}
}

func TestVerifyMissesTheCopy(t *testing.T) {
	s := newSite(t)
	s.fill(s.open(Config{}), 3)
	s.must(os.Remove(s.path("secrets/checkpoint")))
	s.wantFindings(Verification{}, Finding{BadCopy, 0, 0})
}

func TestVerifyWhileTheLogGrowsAndExpires(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	s.fill(l, window+10)
	s.clock.Advance(time.Hour)
	s.wantFindings(Verification{Progress: func(done, _ int64) {
		if done == window {
			s.fill(l, 3)
			_, err := l.Expire(t.Context(), s.clock.Now())
			s.must(err)
		}
	}})
}

func TestVerifyStopsWhenCancelled(t *testing.T) {
	s := newSite(t)
	l := s.open(Config{})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Verify(ctx, l.db, l.home.Vault, Verification{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// threeDays has five records on each of three days, and stands on the fourth.
func threeDays(t *testing.T) (s *site, l *Log, day func(int) time.Time) {
	s = newSite(t)
	l = s.open(Config{})
	start := s.clock.Now()
	for range 3 {
		s.fill(l, 5)
		s.clock.Advance(24 * time.Hour)
	}
	return s, l, func(n int) time.Time { return start.Add(time.Duration(n) * 24 * time.Hour) }
}

func TestExpire(t *testing.T) {
	s, l, day := threeDays(t)
	kept := Verification{Checkpoints: []checkpoint.Signed{l.known.signed}}
	backdated := login("account:a")
	backdated.Time = day(-100)
	s.must(l.Record(t.Context(), backdated))
	s.clock.Set(day(5))
	for _, test := range []struct {
		day                int
		deleted, accounted int64
	}{{0, 0, 0}, {1, 5, 5}, {1, 0, 5}, {0, 0, 5}, {3, 10, 15}, {5, 1, 16}} {
		deleted, err := l.Expire(t.Context(), day(test.day))
		s.must(err)
		if report := s.verify(kept); deleted != test.deleted || report.Expiry.Records != test.accounted || report.Findings != nil {
			t.Errorf("%+v: deleted %d, and then %+v", test, deleted, report)
		}
	}
	if _, err := l.Expire(t.Context(), day(6)); !errors.Is(err, api.ErrInvalid) {
		t.Errorf("expiring the future: %v", err)
	}
	s.exec(l, `DELETE FROM records WHERE sequence = 16`)
	s.wantFindings(kept, Finding{Removed, 16, 17})
}

func TestExpireCoversNothingUp(t *testing.T) {
	for name, damage := range map[string]func(old, young string) string{
		"a removed record": func(_, _ string) string { return `DELETE FROM records WHERE sequence = 5` },
		"an aged record": func(old, young string) string {
			return fmt.Sprintf(`UPDATE records SET body = replace(body, '%s', '%s') WHERE sequence = 5`, young, old)
		},
		"a forged account": func(_, _ string) string {
			return `DELETE FROM records WHERE sequence < 8; UPDATE records SET object = 'audit:retention',
				body = replace(body, '"salt"', '"expiry":{"records":8},"salt"') WHERE sequence = 14`
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, l, day := threeDays(t)
			s.exec(l, damage(day(0).Format(time.DateOnly), day(1).Format(time.DateOnly)))
			if deleted, err := l.Expire(t.Context(), day(1)); !errors.Is(err, errAltered) || deleted != 0 {
				t.Errorf("deleted %d, and got %v", deleted, err)
			}
			if report := s.verify(Verification{}); report.Findings == nil || report.Expiry.Records != 0 {
				t.Errorf("verified as %+v", report)
			}
		})
	}
}

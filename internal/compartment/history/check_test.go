package history_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/compartment/history"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func may(day int) time.Time { return time.Date(2026, 5, day, 0, 0, 0, 0, time.UTC) }

// An archive is a history and an audit log on 3 May, which borrow a sandbox's keys.
type archive struct {
	*history.Upkeep
	t      testing.TB
	log    *history.Log
	home   *home.Home
	clock  *hometest.Clock
	audit  *audit.Log
	person history.Person
}

func newArchive(t testing.TB, s *sandboxtest.Sandbox) *archive {
	a, ctx := &archive{t: t, clock: hometest.NewClock()}, t.Context()
	a.clock.Set(may(3).Add(12 * time.Hour))
	a.home = hometest.New(t, "history", a.clock)
	var err error
	a.audit, err = audit.Open(ctx, hometest.New(t, "audit", a.clock), audit.Config{})
	xt.Check(t, err)
	a.log, err = history.Open(ctx, a.home, s.Ring("history"))
	xt.Check(t, err)
	a.Upkeep = a.log.Upkeep(a.audit)
	a.Schedule()
	dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: sandbox.Citizens[0].BSN, Recipient: api.HistoryParty.OIN})
	xt.Check(t, err)
	people, err := a.log.Recognise([]*polymorph.Message{dep})
	xt.Check(t, err)
	a.person = people[0]
	return a
}

// add stores n logins, a step apart.
func (a *archive) add(from time.Time, n int, step time.Duration) {
	logins := make([]history.OldLogin, n)
	for i := range logins {
		logins[i] = history.OldLogin{Person: a.person, Use: api.Use{
			Minute: from.Add(time.Duration(i) * step), Provider: sandboxtest.OIN(1), ProviderName: "Testdienst", Level: assurance.Basis,
		}}
	}
	if _, err := a.log.Import(a.t.Context(), nil, logins); err != nil {
		a.t.Error(err)
	}
}

func (a *archive) tamper(statements string) {
	midnights := strings.NewReplacer("MAY1", fmt.Sprint(may(1).UnixMilli()), "MAY2", fmt.Sprint(may(2).UnixMilli()), "MAY3", fmt.Sprint(may(3).UnixMilli()))
	for statement := range strings.SplitSeq(midnights.Replace(statements), ";") {
		_, err := a.home.Store().Exec(a.t.Context(), statement)
		xt.Check(a.t, err)
	}
}

func (a *archive) findings() string {
	result, err := a.Check(a.t.Context())
	xt.Check(a.t, err)
	return fmt.Sprint(result.Findings)
}

func TestCheck(t *testing.T) {
	s := sandboxtest.New(t)
	const copyRow = "INSERT INTO logins SELECT pseudonym, minute_at + 60000, id, provider, provider_name, level, means, role, tag FROM logins WHERE minute_at = "
	for _, c := range []struct{ tamper, want string }{
		{"UPDATE logins SET level = level", "[]"},
		{"UPDATE logins SET provider_name = 'Other' WHERE minute_at = MAY1", "[{2026-05-01 altered 1}]"},
		{"UPDATE logins SET provider = 'no OIN' WHERE minute_at = MAY3", "[{2026-05-03 altered 1}]"},
		{"UPDATE logins SET level = 30 WHERE minute_at < MAY2", "[{2026-05-01 altered 4}]"},
		{"UPDATE logins SET means = 'app' WHERE minute_at = MAY1", "[{2026-05-01 altered 1}]"},
		{"UPDATE logins SET pseudonym = id WHERE minute_at = MAY1", "[{2026-05-01 altered 1}]"},
		{"UPDATE logins SET minute_at = MAY2 + 60000 WHERE minute_at = MAY1", "[{2026-05-01 removed 1} {2026-05-02 altered 1}]"},
		{copyRow + "MAY3", "[{2026-05-03 altered 1}]"},
		{"DELETE FROM logins WHERE minute_at = MAY3", "[{2026-05-03 removed 1}]"},
		{"DELETE FROM days WHERE day_at = MAY3", "[{2026-05-03 mismatch 0}]"},
		{"UPDATE days SET tally = (SELECT tally FROM days WHERE day_at = MAY1) WHERE day_at = MAY3", "[{2026-05-03 mismatch 0}]"},
		{"DELETE FROM logins WHERE minute_at < MAY2; DELETE FROM days WHERE day_at = MAY1", "[{2026-05-01 rolled-back 4}]"},
		{
			"DELETE FROM logins; DELETE FROM days; INSERT INTO logins SELECT * FROM old_logins; INSERT INTO days SELECT * FROM old_days",
			"[{2026-05-02 rolled-back 2}]",
		},
	} {
		a := newArchive(t, s)
		a.add(may(1), 6, 6*time.Hour)
		a.tamper("CREATE TABLE old_logins AS SELECT * FROM logins; CREATE TABLE old_days AS SELECT * FROM days")
		a.add(may(1), 10, 6*time.Hour)
		xt.Check(t, a.home.RunOnce(t.Context()))
		a.tamper(c.tamper)
		if got := a.findings(); got != c.want {
			t.Errorf("%s: found %s, want %s", c.tamper, got, c.want)
		}
		// Neither later logins nor later seals cover the damage up.
		a.add(may(3).Add(time.Minute*2), 1, 0)
		a.clock.Advance(100 * 24 * time.Hour)
		xt.Check(t, a.home.RunOnce(t.Context()))
		if got := a.findings(); got != c.want {
			t.Errorf("%s: later found %s, want %s", c.tamper, got, c.want)
		}
		newest, err := a.audit.Newest(t.Context(), 1)
		if xt.Check(t, err); (newest[0].Kind == api.KindIncident) != (c.want != "[]") {
			t.Errorf("%s: audited %+v", c.tamper, newest[0])
		}
	}
}

func TestFiveYearsAreSealedAndExpire(t *testing.T) {
	a, ctx := newArchive(t, sandboxtest.New(t)), t.Context()
	const days = 1826
	a.add(may(3-days), days, 24*time.Hour)
	for range 2 {
		xt.Check(t, a.Seal(ctx))
	}
	records, err := a.audit.Newest(ctx, 100)
	if xt.Check(t, err); len(records) != 16 {
		t.Errorf("%d days took %d records", days, len(records))
	}

	if _, err := a.Expire(ctx, may(4)); !errors.Is(err, api.ErrInvalid) {
		t.Errorf("expiring the future: %v", err)
	}
	for _, want := range []int64{days - 1500, 0} {
		if removed, err := a.Expire(ctx, may(3-1500).Add(23*time.Hour)); removed != want || err != nil {
			t.Errorf("removed %d, %v; want %d", removed, err, want)
		}
	}
	result, err := a.Check(ctx)
	if err != nil || result.Logins != 1500 || result.Days != 1500 || result.Findings != nil || !result.Sealed.Equal(a.clock.Now()) {
		t.Errorf("after expiry: %+v, %v", result, err)
	}
	if removed, err := a.Expire(ctx, may(3-300)); removed != 1200 || err != nil {
		t.Errorf("removed %d in two batches, %v", removed, err)
	}

	a.tamper("DELETE FROM logins; DELETE FROM days")
	result, err = a.Check(ctx)
	if err != nil || len(result.Findings) != 300 || slices.ContainsFunc(result.Findings, func(f api.HistoryFinding) bool { return f.Damage != api.HistoryRolledBack }) {
		t.Errorf("an emptied store has %d findings, %v", len(result.Findings), err)
	}
}

func TestCheckWhileHistoryChanges(t *testing.T) {
	a := newArchive(t, sandboxtest.New(t))
	a.add(may(-30), 30, 24*time.Hour)
	var busy sync.WaitGroup
	busy.Go(func() {
		for i := range 30 {
			a.add(may(2).Add(time.Duration(i)*time.Second), 2, 24*time.Hour)
			if _, err := a.Expire(t.Context(), may(i-30)); errors.Join(err, a.Seal(t.Context())) != nil {
				t.Error("upkeep failed", err)
			}
		}
	})
	for range 30 {
		if got := a.findings(); got != "[]" {
			t.Errorf("a false alarm: %s", got)
		}
	}
	busy.Wait()
}

func BenchmarkCheck(b *testing.B) {
	const logins = 200_000
	a := newArchive(b, sandboxtest.New(b))
	a.add(may(-365), logins, 2*time.Minute)
	for b.Loop() {
		a.findings()
	}
	b.ReportMetric(float64(logins*b.N)/b.Elapsed().Seconds(), "logins/s")
}

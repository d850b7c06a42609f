package eckid_test

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
)

func hpgns(n int) []client.HPGN {
	all := make([]client.HPGN, n)
	for i := range all {
		all[i] = hpgn(i)
	}
	return all
}

// race makes n calls at once and counts those that succeed. The rest must be refused.
func race(t *testing.T, n int, refusal error, call func(i int) error) int {
	var won atomic.Int32
	var calls sync.WaitGroup
	for i := range n {
		calls.Go(func() {
			if err := call(i); err == nil {
				won.Add(1)
			} else {
				expect(t, "the loser", err, refusal)
			}
		})
	}
	calls.Wait()
	return int(won.Load())
}

func excess(t *testing.T, s *eckidtest.Server, limit api.EckLimit) api.EckExcess {
	all := ok(s.Excesses(t.Context(), struct{}{}))
	if i := slices.IndexFunc(all, func(e api.EckExcess) bool { return e.Limit == limit }); i >= 0 {
		return all[i]
	}
	return api.EckExcess{}
}

func TestBatchSurvivesARestart(t *testing.T) {
	s, c := start(t, eckid.Config{})
	ctx := t.Context()
	stamp := ok(c.Stampseudonym(ctx, hpgn(1)))
	batch := ok(c.SubmitIDs(ctx, []client.Stampseudonym{"", stamp}, client.ChainECK, client.SectorMBO))
	s.Restart(s.Audit)
	result := ok(c.RetrieveBatch(ctx, batch))
	if len(batch) != 46 || len(result.Values) != 1 || result.Values[1] != string(ok(c.ID(ctx, stamp, client.ChainECK, client.SectorMBO))) ||
		!strings.HasPrefix(result.Failures[0], "InvalidStampseudonymException") {
		t.Errorf("batch %s gave %v", batch, result)
	}
}

func TestRetrieval(t *testing.T) {
	s, c := start(t, eckid.Config{Environment: api.EckInSandbox})
	ctx := t.Context()
	expect(t, "rehearse", s.Rehearse(ctx, eckid.Rehearsal{Strict: true, Delay: time.Minute}), nil)
	var batches [3]client.BatchID
	for i := range batches {
		batches[i] = ok(c.SubmitStampseudonyms(ctx, hpgns(1)))
	}
	expect(t, "another school's", errOf(s.Client(eckidtest.OtherSchool).RetrieveBatch(ctx, batches[0])), client.ErrInvalidBatchIdentifier)
	for i, step := range []struct {
		wait  time.Duration
		batch int
		want  error
	}{
		{0, 0, client.ErrNotFinished},
		{time.Minute, 0, nil},
		{0, 0, client.ErrAlreadyRetrieved},
		{15*time.Minute - time.Second, 1, client.ErrTemporaryBlocked},
		{time.Second, 1, nil},
		{7 * day, 2, client.ErrContentRemoved},
		{0, 1, client.ErrAlreadyRetrieved},
	} {
		s.Clock.Advance(step.wait)
		expect(t, "step "+string(rune('0'+i)), errOf(c.RetrieveBatch(ctx, batches[step.batch])), step.want)
	}
	expect(t, "sweep", s.Home.RunOnce(ctx), nil)
	var left int
	if err := s.Home.Store().Row(ctx, `SELECT COUNT(*) FROM results`).Scan(&left); err != nil || left != 0 {
		t.Errorf("%d results are left: %v", left, err)
	}
	expect(t, "after the sweep", errOf(c.RetrieveBatch(ctx, batches[2])), client.ErrContentRemoved)
}

func TestDailyLimit(t *testing.T) {
	s, c := start(t, eckid.Config{})
	ctx := t.Context()
	expect(t, "production cannot be relaxed", s.Rehearse(ctx, eckid.Rehearsal{}), api.ErrNotAllowed)
	submit := func(i int) error {
		if i%2 == 0 {
			return errOf(c.SubmitIDs(ctx, []client.Stampseudonym{"x"}, client.ChainECK, client.SectorPO))
		}
		return errOf(c.SubmitStampseudonyms(ctx, hpgns(1)))
	}
	accepts := func(when string, want int) {
		t.Helper()
		if got := race(t, 10, client.ErrDailyLimitExceeded, submit); got != want {
			t.Errorf("%s: %d batches accepted, want %d", when, got, want)
		}
	}
	expect(t, "a refused one is free", errOf(c.SubmitStampseudonyms(ctx, nil)), client.ErrInvalidBatch)
	expect(t, "first", submit(0), nil)
	s.Clock.Advance(time.Hour)
	accepts("an hour later", 2)
	s.Restart(s.Audit)
	s.Clock.Advance(23 * time.Hour)
	accepts("a day after the first", 1)
	expect(t, "another school", errOf(s.Client(eckidtest.OtherSchool).SubmitStampseudonyms(ctx, hpgns(1))), nil)

	e := excess(t, s, api.EckBatchesPerDay)
	if e.Times != 17 || e.Name != "Test school" || e.Board != eckidtest.Board || e.Supplier != eckidtest.Supplier || e.Last.Sub(e.First) != 23*time.Hour {
		t.Errorf("listed as %+v", e)
	}
	lift := api.EckLift{Actor: "staff:1", Limit: e.Limit, Subject: e.Subject}
	expect(t, "lift", s.Lift(ctx, lift), nil)
	if e := lastEvent(s); e.Actor != "staff:1" || e.Object != "limit:batches-per-day of:99AA" {
		t.Errorf("audited as %+v", e)
	}
	expect(t, "lift again", s.Lift(ctx, lift), api.ErrNotFound)
	accepts("once lifted", 3)
	if e := excess(t, s, api.EckBatchesPerDay); e.Times != 7 || !e.Lifted.IsZero() {
		t.Errorf("listed as %+v", e)
	}
}

func TestRacingRetrievals(t *testing.T) {
	s, c := start(t, eckid.Config{})
	ctx := t.Context()
	batches := []client.BatchID{ok(c.SubmitStampseudonyms(ctx, hpgns(1))), ok(c.SubmitStampseudonyms(ctx, hpgns(1))), ok(c.SubmitStampseudonyms(ctx, hpgns(1)))}
	if won := race(t, 2, client.ErrTemporaryBlocked, func(i int) error { return errOf(c.RetrieveBatch(ctx, batches[i])) }); won != 1 {
		t.Errorf("%d batches were handed out at once", won)
	}
	expect(t, "lift", s.Lift(ctx, api.EckLift{Limit: api.EckRetrievalRate, Subject: string(eckidtest.School)}), nil)
	if won := race(t, 10, client.ErrAlreadyRetrieved, func(int) error { return errOf(c.RetrieveBatch(ctx, batches[2])) }); won != 1 {
		t.Errorf("one batch was handed out %d times", won)
	}
}

func TestBatchSize(t *testing.T) {
	s, c := start(t, eckid.Config{})
	if result := ok(c.RetrieveBatch(t.Context(), ok(c.SubmitStampseudonyms(t.Context(), hpgns(20_000))))); len(result.Values) != 20_000 {
		t.Errorf("%d values", len(result.Values))
	}
	for _, n := range []int{20_001, 30_000} {
		expect(t, "too many", errOf(c.SubmitStampseudonyms(t.Context(), make([]client.HPGN, n))), client.ErrInvalidBatch)
	}
	if e := excess(t, s, api.EckBatchSize); e.Times != 2 {
		t.Errorf("listed as %+v", e)
	}
}

func TestVolumeAlerts(t *testing.T) {
	s, c := start(t, eckid.Config{SchoolVolume: 100, SupplierVolume: 150})
	ask := func(c *client.Client, n, wantAlerts int) {
		t.Helper()
		race(t, n, nil, func(i int) error { return errOf(c.Stampseudonym(t.Context(), hpgn(i))) })
		expect(t, "jobs", s.Home.RunOnce(t.Context()), nil)
		if alerts := slices.DeleteFunc(s.Audit.Events(), func(e api.AuditEvent) bool { return e.Kind != api.KindIncident }); len(alerts) != wantAlerts {
			t.Fatalf("alerts %+v, want %d", alerts, wantAlerts)
		}
	}
	ask(c, 60, 0)
	s.Clock.Advance(day)
	ask(c, 100, 0)
	s.Restart(s.Audit)
	ask(c, 1, 1)
	ask(c, 10, 1)
	ask(s.Client(eckidtest.OtherSchool), 40, 2)
	if school, supplier := excess(t, s, api.EckSchoolVolume), excess(t, s, api.EckSupplierVolume); school.Subject != "99AA" || supplier.Name != "Test supplier" {
		t.Errorf("listed as %+v and %+v", school, supplier)
	}
	expect(t, "lift", s.Lift(t.Context(), api.EckLift{Limit: api.EckSchoolVolume, Subject: "99AA"}), nil)
	ask(c, 10, 2)
}

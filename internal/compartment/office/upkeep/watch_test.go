package upkeep_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

var errDown = errors.New("down")

// A world is an office that watches one compartment, and all its other peers.
type world struct {
	api.CardReconciler
	t             *testing.T
	clock         *hometest.Clock
	office, other *home.Home

	stalled, failing, unreachable, auditDown, historyDown bool
	findings                                              []api.HistoryFinding

	subjects            []string
	disruptions, checks int
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, clock: hometest.NewClock()}
	w.office, w.other = hometest.New(t, "office", w.clock), hometest.New(t, "other", w.clock)
	for _, h := range []*home.Home{w.office, w.other} {
		if _, err := h.OpenStore(t.Context(), os.DirFS("..")); err != nil {
			t.Fatal(err)
		}
	}
	w.other.Retain(time.Hour, "forget", func(_ context.Context, s *home.Sweep) { s.Note("rows", 0, downIf(w.failing)) })
	// Two replicas, on one store.
	for range 2 {
		_, err := upkeep.New(w.office, privacy.Policy{AlarmTo: []string{"ciso@example.org"}}, upkeep.Peers{
			Retention: map[string]api.Retention{"other": w}, Cards: w, History: w, Audit: w, Courier: courier{w: w},
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return w
}

func downIf(down bool) error {
	if down {
		return errDown
	}
	return nil
}

func (w *world) Retention(ctx context.Context) ([]home.RetentionJob, error) {
	if w.unreachable {
		return nil, errDown
	}
	return w.other.Retention(ctx)
}

func (w *world) Record(_ context.Context, e api.AuditEvent) error {
	if !w.auditDown && e.Kind == api.KindDisruption {
		w.disruptions++
	}
	return downIf(w.auditDown)
}

func (w *world) Check(context.Context) (api.HistoryCheck, error) {
	w.checks++
	return api.HistoryCheck{Findings: w.findings}, downIf(w.historyDown)
}

func (*world) CountCopies(context.Context, time.Time) (none api.CardCopies, _ error) {
	return none, nil
}

func (*world) Reconcile(context.Context, api.ReconcileFrom) (none api.Reconciliation, _ error) {
	return none, nil
}

type courier struct {
	api.Courier
	w *world
}

func (c courier) SendMail(_ context.Context, m api.Mail) error {
	c.w.subjects = append(c.w.subjects, m.Subject)
	return nil
}

// pass runs the jobs every hour. What they return is in their records too.
func (w *world) pass(hours int) {
	for range hours {
		w.clock.Advance(time.Hour)
		if !w.stalled {
			_ = w.other.RunOnce(w.t.Context())
		}
		_ = w.office.RunOnce(w.t.Context())
	}
}

func (w *world) mailed(subjects ...string) {
	w.t.Helper()
	if !slices.Equal(w.subjects, subjects) {
		w.t.Errorf("mailed %q, want %q", w.subjects, subjects)
	}
	w.subjects = nil
}

func TestATroubleRaisesOneAlarm(t *testing.T) {
	for name, c := range map[string]struct {
		before        int
		cause         func(*world) *bool
		alarm, allEnd string
	}{
		"stalled":     {1, func(w *world) *bool { return &w.stalled }, "other: forget is late", "other: forget"},
		"never ran":   {0, func(w *world) *bool { return &w.stalled }, "other: forget is late", "other: forget"},
		"failing":     {1, func(w *world) *bool { return &w.failing }, "other: forget is failing", "other: forget"},
		"unreachable": {1, func(w *world) *bool { return &w.unreachable }, "other is unreachable", "other"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.pass(c.before)
			for round := 1; round <= 2; round++ {
				*c.cause(w) = true
				w.pass(2)
				w.mailed()
				w.pass(6)
				w.mailed("Sluier: " + c.alarm)
				*c.cause(w) = false
				w.pass(2)
				w.mailed("Sluier: " + c.allEnd + " works again")
				if w.disruptions != round {
					t.Errorf("%d disruptions after round %d", w.disruptions, round)
				}
			}
		})
	}
}

func TestAStandstillIsNoAlarm(t *testing.T) {
	w := newWorld(t)
	for range 2 {
		w.clock.Advance(10 * time.Hour)
		if err := errors.Join(w.office.RunOnce(t.Context()), w.other.RunOnce(t.Context())); err != nil {
			t.Fatal(err)
		}
	}
	w.mailed()
}

func TestAnAlarmOutlastsTheAuditLog(t *testing.T) {
	w := newWorld(t)
	w.failing, w.auditDown = true, true
	w.pass(4)
	w.mailed("Sluier: other: forget is failing")
	w.auditDown = false
	if w.pass(1); w.disruptions != 1 {
		t.Errorf("%d disruptions", w.disruptions)
	}
}

func TestReportsFollowTheirSchedule(t *testing.T) {
	w := newWorld(t)
	after := func(days time.Duration, hours, checks int, subjects ...string) {
		t.Helper()
		w.clock.Advance(days * 24 * time.Hour)
		w.checks = 0
		if w.pass(hours); w.checks != checks {
			t.Errorf("%d checks, want %d", w.checks, checks)
		}
		w.mailed(subjects...)
	}
	after(0, 1, 0)
	after(1, 3, 1)
	after(6, 1, 0)
	w.findings = []api.HistoryFinding{{Damage: api.HistoryRemoved}}
	after(1, 3, 1, "Sluier: the data-quality report has findings")
	w.findings, w.historyDown = nil, true
	after(7, 5, 5, "Sluier: office: data-quality report is failing")
	w.historyDown = false
	after(0, 3, 1, "Sluier: office: data-quality report works again")
}

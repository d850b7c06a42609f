package fallback

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
)

var errDown = errors.New("the log is down")

// An outage is a real log behind a line that can fail.
type outage struct {
	t     *testing.T
	clock *hometest.Clock
	home  *home.Home
	log   *audit.Log

	down, answerLost bool
}

func newOutage(t *testing.T) *outage {
	o := &outage{t: t, clock: hometest.NewClock(), down: true}
	o.clock.Set(time.Date(2026, 3, 31, 12, 0, 0, 0, time.UTC))
	o.home = hometest.New(t, "spool", o.clock)
	var err error
	o.log, err = audit.Open(t.Context(), hometest.New(t, "audit", o.clock), audit.Config{})
	o.want(err, nil)
	return o
}

func (o *outage) Record(ctx context.Context, event api.AuditEvent) error {
	if o.down {
		return errDown
	}
	if err := o.log.Record(ctx, event); err != nil || !o.answerLost {
		return err
	}
	return errDown
}

func (o *outage) want(got, want error) {
	o.t.Helper()
	if !errors.Is(got, want) {
		o.t.Fatalf("got %v, want %v", got, want)
	}
}

func (o *outage) wrap(config Config) api.Audit {
	w, err := Wrap(o.t.Context(), o.home, o, config)
	o.want(err, nil)
	return w
}

// mend ends the outage an hour later, and returns what the log then holds.
func (o *outage) mend() []api.AuditRecord {
	o.clock.Advance(time.Hour)
	o.down, o.answerLost = false, false
	o.want(o.home.RunOnce(o.t.Context()), nil)
	records, err := o.log.Newest(o.t.Context(), 1000)
	o.want(err, nil)
	return records
}

func event(action api.Action) api.AuditEvent {
	return api.AuditEvent{Kind: api.KindUserAction, Application: "portal", Action: action, Outcome: api.Success}
}

func TestModes(t *testing.T) {
	for mode, want := range map[Mode]error{"": errDown, Stop: errDown, Spool: nil, Continue: nil} {
		t.Run(string(mode), func(t *testing.T) {
			o := newOutage(t)
			w := o.wrap(Config{Mode: mode})
			o.want(w.Record(t.Context(), event(api.ActionRead)), want)
			o.want(w.Record(t.Context(), event(api.ActionLogin)), errDown)
			o.mend()
			o.want(w.Record(t.Context(), event("peek")), api.ErrInvalid)
		})
	}
	if _, err := Wrap(t.Context(), nil, nil, Config{Mode: "ignore"}); err == nil {
		t.Error("an unknown mode was accepted")
	}
}

func TestSpoolDeliversEachEventOnceWithItsTime(t *testing.T) {
	for _, answerLost := range []bool{false, true} {
		t.Run(fmt.Sprint("answer lost: ", answerLost), func(t *testing.T) {
			o := newOutage(t)
			o.down, o.answerLost = !answerLost, answerLost
			w, happened := o.wrap(Config{Mode: Spool, MaxSpool: 3}), o.clock.Now()
			for range 3 {
				o.want(w.Record(t.Context(), event(api.ActionRead)), nil)
			}
			o.down = true
			o.want(w.Record(t.Context(), event(api.ActionRead)), errDown)
			o.want(o.home.RunOnce(t.Context()), errDown)
			if records := o.mend(); len(records) != 3 || !records[0].Time.Equal(happened) {
				t.Errorf("the log has %+v", records)
			}
			o.down = true
			o.want(w.Record(t.Context(), event(api.ActionRead)), nil)
		})
	}
}

func TestARefusedEventDoesNotBlockTheSpool(t *testing.T) {
	o := newOutage(t)
	o.want(o.wrap(Config{Mode: Spool}).Record(t.Context(), event("peek")), nil)
	o.mend()
	if records := o.mend(); len(records) != 1 || records[0].Object != "audit:gap" {
		t.Errorf("the log has %+v", records)
	}
}

func TestContinueRecordsTheGap(t *testing.T) {
	for name, meanwhile := range map[string]func(*outage, *writer){
		"nothing else":      func(*outage, *writer) {},
		"memory is lost":    func(_ *outage, w *writer) { w.gap = gap{} },
		"the spool is lost": func(o *outage, w *writer) { _, err := w.db.Exec(t.Context(), `DELETE FROM spool`); o.want(err, nil) },
	} {
		t.Run(name, func(t *testing.T) {
			o := newOutage(t)
			w := o.wrap(Config{Mode: Continue})
			for range 3 {
				o.want(w.Record(t.Context(), event(api.ActionRead)), nil)
				o.want(o.home.RunOnce(t.Context()), errDown)
				o.clock.Advance(time.Minute)
			}
			meanwhile(o, w.(*writer))
			const want = "start=2026-03-31T12:00:00Z end=2026-03-31T12:02:00Z lost=3"
			if records := o.mend(); len(records) != 1 || records[0].Content != want || records[0].Kind != api.KindDisruption {
				t.Errorf("the log has %+v", records)
			}
		})
	}
}

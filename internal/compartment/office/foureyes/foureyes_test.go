package foureyes_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
)

type switching struct{ Record string }

func (switching) Kind() foureyes.Kind    { return "switch" }
func (p switching) Records() []string    { return []string{p.Record} }
func (switching) Facts() []foureyes.Fact { return nil }

// A world has four staff administrators, and one change by the first.
type world struct {
	*foureyes.Queue
	t      *testing.T
	home   *home.Home
	clock  *hometest.Clock
	audit  *apitest.Audit
	roster *roster.Roster
	staff  []api.AuditUser
	id     foureyes.ID

	runs, deliveries atomic.Int32
	during           func() error // runs while the change is carried out or delivered
}

func newWorld(t *testing.T) *world {
	w := &world{t: t, clock: hometest.NewClock(), audit: new(apitest.Audit), during: func() error { return nil }}
	w.home = hometest.New(t, "office", w.clock)
	db, err := w.home.OpenStore(t.Context(), os.DirFS(".."))
	w.expect(err, nil)
	w.roster = roster.New(db, w.clock.Now, w.audit)
	for i := range 4 {
		a := roster.Appointment{ID: roster.NewID(), Name: "Test", Roles: []access.Role{access.StaffAdmin}}
		a.Certificate = roster.Certificate{Fingerprint: roster.Fingerprint(strconv.Itoa(i)), NotBefore: w.clock.Now(), NotAfter: w.clock.Now().AddDate(9, 0, 0)}
		w.expect(w.roster.Appoint(t.Context(), roster.Authority{}, a), nil)
		w.staff = append(w.staff, api.AuditUser{Actor: string(a.ID)})
	}
	w.Queue, err = foureyes.New(w.home, w.audit, foureyes.Periods{Wait: 2 * time.Hour, Collect: time.Hour, Keep: 24 * time.Hour})
	w.expect(err, nil)
	foureyes.Define(w.Queue, foureyes.Rules[switching]{
		Right:    access.ManageStaff,
		CarryOut: func(context.Context, foureyes.Approval, switching) error { w.runs.Add(1); return w.during() },
		Deliver: func(context.Context, foureyes.Approval, switching) (foureyes.Delivery, error) {
			w.deliveries.Add(1)
			return foureyes.Delivery{}, w.during()
		},
	})
	w.id, err = w.Propose(t.Context(), w.staff[0], switching{"lamp"}, "Dark")
	w.expect(err, nil)
	return w
}

func (w *world) expect(got, want error) {
	w.t.Helper()
	if !errors.Is(got, want) {
		w.t.Fatalf("got %v, want %v", got, want)
	}
}

func (w *world) load() (foureyes.Change, error) {
	reader, err := w.roster.Member(w.t.Context(), roster.ID(w.staff[3].Actor))
	w.expect(err, nil)
	return w.Change(w.t.Context(), reader, w.id)
}

func (w *world) change() foureyes.Change {
	c, err := w.load()
	w.expect(err, nil)
	return c
}

func (w *world) approve(by int) error { return w.Approve(w.t.Context(), w.staff[by], w.change(), "") }

func (w *world) collect() error {
	_, err := w.Collect(w.t.Context(), w.staff[0], w.change())
	return err
}

func (w *world) remove(n int) {
	w.expect(w.roster.Remove(w.t.Context(), roster.Authority{}, roster.ID(w.staff[n].Actor)), nil)
}

func (w *world) after(d time.Duration) {
	w.clock.Advance(d)
	w.expect(w.home.RunOnce(w.t.Context()), nil)
}

var errDown = errors.New("down")

func TestWaysToEnd(t *testing.T) {
	ctx := t.Context()
	for name, c := range map[string]struct {
		story func(*world)
		state foureyes.State
		runs  int32
	}{
		"collected": {func(w *world) { w.expect(w.approve(1), nil); w.expect(w.collect(), nil) }, foureyes.Done, 1},
		"own":       {func(w *world) { w.expect(w.approve(0), refusal.OwnRequest) }, foureyes.Waiting, 0},
		"rejected": {func(w *world) {
			w.expect(w.Reject(ctx, w.staff[1], w.change(), "No"), nil)
			w.expect(w.approve(2), refusal.Overtaken)
		}, foureyes.Rejected, 0},
		"withdrawn": {func(w *world) {
			w.expect(w.Withdraw(ctx, w.staff[1], w.change(), ""), refusal.NotAuthor)
			w.expect(w.Withdraw(ctx, w.staff[0], w.change(), ""), nil)
		}, foureyes.Withdrawn, 0},
		"edited after the approver read it": {func(w *world) {
			read := w.change()
			w.expect(w.Edit(ctx, w.staff[1], read, switching{"lamp"}, "Mine"), refusal.NotAuthor)
			w.expect(w.Edit(ctx, w.staff[0], read, switching{"lamp"}, "Darker"), nil)
			w.expect(w.Approve(ctx, w.staff[1], read, ""), refusal.Overtaken)
		}, foureyes.Waiting, 0},
		"edited after approval": {func(w *world) {
			read := w.change()
			w.expect(w.approve(1), nil)
			w.expect(w.Edit(ctx, w.staff[0], read, switching{"safe"}, "Other"), refusal.Overtaken)
		}, foureyes.Ready, 1},
		"the author has left":          {func(w *world) { w.remove(0); w.expect(w.approve(1), refusal.AuthorLapsed) }, foureyes.Waiting, 0},
		"the approver has left":        {func(w *world) { w.remove(1); w.expect(w.approve(1), refusal.NoRight) }, foureyes.Waiting, 0},
		"the author left before using": {func(w *world) { w.expect(w.approve(1), nil); w.remove(0); w.expect(w.collect(), refusal.NoRight) }, foureyes.Ready, 1},
		"the log is down":              {func(w *world) { w.audit.Fail(errDown); w.expect(w.approve(1), errDown) }, foureyes.Waiting, 0},
		"it fails":                     {func(w *world) { w.during = func() error { return errDown }; w.expect(w.approve(1), errDown) }, foureyes.Failed, 1},
		"delivery fails": {func(w *world) {
			w.expect(w.approve(1), nil)
			w.during = func() error { return errDown }
			w.expect(w.collect(), errDown)
		}, foureyes.Ready, 1},
		"it never returns": {func(w *world) {
			w.during = func() error { w.after(10 * time.Minute); return nil }
			w.expect(w.approve(1), refusal.Overtaken)
		}, foureyes.Interrupted, 1},
		"too late": {func(w *world) {
			w.clock.Advance(2 * time.Hour)
			w.expect(w.approve(1), refusal.Overtaken)
			w.after(0)
		}, foureyes.Lapsed, 0},
		"never collected": {func(w *world) { w.expect(w.approve(1), nil); w.after(time.Hour) }, foureyes.Uncollected, 1},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			c.story(w)
			if got := w.change().State; got != c.state || w.runs.Load() != c.runs {
				t.Errorf("%s after %d runs, want %s after %d", got, w.runs.Load(), c.state, c.runs)
			}
			w.audit.Fail(nil)
			_, err := w.Propose(ctx, w.staff[3], switching{"lamp"}, "Again")
			if frozen := errors.Is(err, refusal.Frozen); frozen != (c.state == foureyes.Waiting) {
				t.Errorf("another change to the record: %v", err)
			}
		})
	}
}

func TestOnceUnderARace(t *testing.T) {
	w := newWorld(t)
	race := func(step func(i int, c foureyes.Change) error) (won int32) {
		var racers sync.WaitGroup
		var winners atomic.Int32
		c := w.change()
		for i := range 24 {
			racers.Go(func() {
				if err := step(i, c); err == nil {
					winners.Add(1)
				} else if !errors.Is(err, refusal.Overtaken) {
					t.Error(err)
				}
			})
		}
		racers.Wait()
		return winners.Load()
	}
	approved := race(func(i int, c foureyes.Change) error { return w.Approve(t.Context(), w.staff[1+i%3], c, "") })
	collected := race(func(_ int, c foureyes.Change) error { _, err := w.Collect(t.Context(), w.staff[0], c); return err })
	if approved != 1 || w.runs.Load() != 1 || collected != 1 || w.deliveries.Load() != 1 {
		t.Errorf("%d approvals, %d runs, %d collections, %d deliveries", approved, w.runs.Load(), collected, w.deliveries.Load())
	}
	var trace []string
	for _, e := range w.audit.Events() {
		if step, _, _ := strings.Cut(e.Content, ":"); e.Project == "change:"+string(w.id) {
			trace = append(trace, step)
		}
	}
	if want := []string{"proposed", "approved", "ready to collect", "collected"}; !slices.Equal(trace, want) {
		t.Errorf("the log has %q", trace)
	}

	w.after(25 * time.Hour)
	_, err := w.load()
	w.expect(err, api.ErrNotFound)
}

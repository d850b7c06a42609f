//go:build linux

package apart

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	pace     = 150 * time.Millisecond // each citizen starts at most one login in this time
	patience = 2 * time.Minute
)

// A loginLoop is one citizen who logs in time after time.
type loginLoop struct {
	citizen
	revoked bool
	subject *polymorph.Message
	// tried counts all attempts, and served those that ended as they should.
	tried, served atomic.Int64
	problem       atomic.Value

	answered []attempt
	recorded int // the most that history has had
}

// history waits for the database, and checks that no login has gone from it.
func (l *loginLoop) history(t *testing.T, c *cluster) int {
	for tick := time.Tick(pace); t.Context().Err() == nil; <-tick {
		if uses, err := c.History.List(t.Context(), api.HistoryQuery{Subject: l.subject, Skip: max(0, l.recorded-1)}); err == nil {
			if l.recorded > 0 && len(uses) == 0 {
				t.Errorf("history has lost logins of %s", l.Name)
			}
			l.recorded = max(0, l.recorded-1) + len(uses)
			break
		}
	}
	return l.recorded
}

func (l *loginLoop) once(t *testing.T, c *cluster, p *provider) {
	defer l.tried.Add(1)
	before := l.history(t, c)
	a, err := p.visit(t.Context(), l.citizen)
	if err != nil {
		l.problem.Store(err.Error())
		if l.revoked && a.page != nil && a.page.Status == http.StatusForbidden && strings.Contains(a.page.Main(), "revoked") {
			l.served.Add(1)
		}
		return
	}
	logins, _ := p.resolve(t.Context(), a)
	switch {
	case len(logins) == 0:
		return
	case l.revoked:
		t.Error("a revoked card logged in")
	case len(logins) > 1:
		t.Error("both gateways resolved one artifact")
	case l.history(t, c) <= before && t.Context().Err() == nil:
		t.Errorf("an answered login of %s is not in history", l.Name)
	}
	l.answered = append(l.answered, a)
	l.served.Add(1)
}

// await waits until a count has gone up for every citizen.
func await(t *testing.T, what string, loops []*loginLoop, count func(*loginLoop) int64) {
	t.Helper()
	var from []int64
	for _, l := range loops {
		from = append(from, count(l))
	}
	tick, limit := time.Tick(pace/10), time.After(patience)
	for i, l := range loops {
		for count(l) == from[i] {
			select {
			case <-tick:
			case <-limit:
				t.Fatalf("%s, %s got no further than: %v", what, l.Name, l.problem.Load())
			}
		}
	}
}

func (c *cluster) killEachUnderLoad(t *testing.T, p *provider, password, card, revoked citizen) {
	t.Run("killing each process loses nothing", func(t *testing.T) {
		loops := []*loginLoop{{citizen: password}, {citizen: card}, {citizen: revoked, revoked: true}}
		stop := c.load(t, p, loops)
		tried, served := func(l *loginLoop) int64 { return l.tried.Load() }, func(l *loginLoop) int64 { return l.served.Load() }
		await(t, "before any kill", loops, served)
		for _, name := range c.names() {
			m := c.machines[name]
			m.kill()
			await(t, "without "+name, loops, tried)
			m.start(t)
			m.await(t)
			await(t, "after killing "+name, loops, served)
		}
		c.database.Kill(t)
		c.database.Revive(t)
		// The first may have been under way.
		await(t, "after killing PostgreSQL", loops, served)
		await(t, "after killing PostgreSQL", loops, served)
		stop()
		c.wantAllOnRecord(t, p, loops)
	})
}

func (c *cluster) load(t *testing.T, p *provider, loops []*loginLoop) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	for _, l := range loops {
		var err error
		l.subject, err = c.Activation.Direct(ctx, api.DirectOrder{BSN: l.BSN, Recipient: api.HistoryParty.OIN})
		xt.Check(t, err)
		running.Go(func() {
			for tick := time.Tick(pace); ctx.Err() == nil; <-tick {
				l.once(t, c, p)
			}
		})
	}
	return stop
}

func (c *cluster) wantAllOnRecord(t *testing.T, p *provider, loops []*loginLoop) {
	records, err := c.audited(t.Context(), api.AuditFilter{Object: "login", Kind: api.KindTransaction, Outcome: api.Success})
	xt.Check(t, err)
	audited := map[string]bool{}
	for _, r := range records {
		audited[r.Client] = audited[r.Client] || r.Application == "gateway"
	}
	for _, l := range loops {
		for _, a := range l.answered {
			if !audited[a.browser] {
				t.Errorf("an answered login of %s is not in the audit log", l.Name)
			}
			if again, _ := p.resolve(t.Context(), a); len(again) > 0 {
				t.Error("an artifact was resolved again after the kills")
			}
		}
		t.Logf("%s: %d attempts, %d as they should end, %d logins in history", l.Name, l.tried.Load(), l.served.Load(), l.history(t, c))
	}
}

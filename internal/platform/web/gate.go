package web

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"sync/atomic"
	"time"
)

// Limits are the section [limits] of a settings file. Zero means the default.
type Limits struct {
	// Rate is the requests a second that one address gets on the pages. A login takes seven.
	Rate int `koanf:"rate"`
	// BackchannelRate is the same on the back channel, where a provider is one address.
	BackchannelRate int `koanf:"backchannel_rate"`
	// BusyAt is the number of requests being worked on from which no new login begins.
	BusyAt int `koanf:"busy_at"`
}

const (
	defaultRate   = 2500
	defaultBusyAt = 256
	burstSeconds  = 2
	unlimited     = 1_000_000_000
)

// Check refuses limits that make no sense.
func (l Limits) Check() error {
	if min(l.Rate, l.BackchannelRate, l.BusyAt) < 0 || max(l.Rate, l.BackchannelRate, l.BusyAt) > unlimited {
		return errors.New("a value under [limits] is 1 to 1000000000: leave it out for the default")
	}
	return nil
}

// A Gate decides which requests a process takes on.
//
// It measures load as the requests that are being worked on. One that waits for
// its client does not count, so slow clients cannot make the process look busy.
type Gate struct {
	limits  Limits
	now     func() time.Time
	working atomic.Int64
}

// NewGate returns the gate that the listeners of a process share.
func NewGate(limits Limits, now func() time.Time) *Gate {
	limits.BusyAt = cmp.Or(limits.BusyAt, defaultBusyAt)
	return &Gate{limits: limits, now: now}
}

// Working returns the number of requests that are being worked on.
func (g *Gate) Working() int { return int(g.working.Load()) }

// An Observer hears of each answer. The route is a pattern that was registered,
// or empty, and never anything that a client wrote.
type Observer func(route string, status int, took time.Duration)

// A Refusal answers a request that is turned away with this status.
type Refusal func(w http.ResponseWriter, r *http.Request, status int)

// Pages guards the routes for browsers. While the process is busy it refuses the
// patterns in entrances, where logins begin. Every later step needs what an
// entrance has handed out, so a newcomer gains nothing by asking for one.
func (g *Gate) Pages(routes *http.ServeMux, entrances []string, refuse Refusal, observe Observer) http.Handler {
	return g.guard(door{routes: routes, entrances: entrances, refuse: refuse, observe: observe}, g.limits.Rate)
}

// Backchannel guards the routes for programs, where logins end. It sheds none.
func (g *Gate) Backchannel(routes *http.ServeMux, observe Observer) http.Handler {
	return g.guard(door{routes: routes, refuse: RefuseInText, observe: observe}, g.limits.BackchannelRate)
}

// Calls guards what other compartments call. That has no rate of its own, since
// a caller has been through a gate already.
func (g *Gate) Calls(calls http.Handler, observe Observer) http.Handler {
	routes := http.NewServeMux()
	routes.Handle("/", calls)
	return g.guard(door{routes: routes, refuse: RefuseInText, observe: observe}, unlimited)
}

// RefuseInText is the [Refusal] for a program.
func RefuseInText(w http.ResponseWriter, _ *http.Request, status int) {
	http.Error(w, map[int]string{
		http.StatusTooManyRequests:       "Too many requests from your address. Try again in a moment.",
		http.StatusServiceUnavailable:    "It is very busy right now. Try again in a few seconds.",
		http.StatusRequestEntityTooLarge: "The request is too large. Send less at a time.",
	}[status], status)
}

var retryAfter = map[int]string{http.StatusTooManyRequests: "1", http.StatusServiceUnavailable: "5"}

type door struct {
	gate      *Gate
	routes    *http.ServeMux
	entrances []string
	refuse    Refusal
	observe   Observer
	limiter   *Limiter
	bodies    *budget
}

func (g *Gate) guard(d door, rate int) *door {
	rate = cmp.Or(rate, defaultRate)
	d.gate, d.limiter, d.bodies = g, NewLimiter(float64(rate), burstSeconds*rate, g.now), newBudget(bodyBudget)
	return &d
}

func (d *door) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, route := d.routes.Handler(r)
	if r.Method == http.MethodConnect {
		route = "" // for this method, a mux that redirects gives the path
	}
	start := d.gate.now()
	x := &exchange{ResponseWriter: w, door: d, request: r, from: subscriber(Address(r))}
	// Taking a place first keeps a burst from seeing the same free one.
	ahead := d.gate.working.Add(1) - 1
	defer func() {
		d.gate.working.Add(-1)
		d.bodies.give(x.from, x.drawn)
		d.observe(route, cmp.Or(x.status, http.StatusInternalServerError), d.gate.now().Sub(start))
	}()
	switch {
	case !d.limiter.Allow(x.from):
		x.turnAway(http.StatusTooManyRequests)
	case r.ContentLength > maxBody:
		x.turnAway(http.StatusRequestEntityTooLarge)
	case ahead >= int64(d.gate.limits.BusyAt) && slices.Contains(d.entrances, route):
		x.turnAway(http.StatusServiceUnavailable)
	default:
		// A copy, since net/http goes by the type of the body that it made.
		metered := r.WithContext(r.Context())
		metered.Body = &body{ReadCloser: r.Body, exchange: x}
		d.routes.ServeHTTP(x, metered)
	}
	x.status = cmp.Or(x.status, http.StatusOK) // only a panic leaves none
}

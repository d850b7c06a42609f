// Package monitor tells an operator's tools how a process is doing.
//
//	GET /healthz   200 for as long as the process answers
//	GET /readyz    200 from [Monitor.Open] until [Monitor.Drain], if its own stores answer
//	GET /metrics   for Prometheus
//
// Readiness does not ask the peers: one that is down would take every process
// out of service with it. Each label's value is written in the program, so no
// series is about a citizen, an address or a provider.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sluier-eid/sluier/internal/platform/home"
)

const (
	storeTimeout = 2 * time.Second
	maxScrapes   = 4
	maxDrain     = time.Minute
)

// Config is the section [monitor] of a settings file.
type Config struct {
	// Listen is a loopback address and a port. Without it nothing is served.
	Listen string `koanf:"listen"`
	// Drain is how long a process goes on serving once it is no longer ready,
	// for a load balancer to notice.
	Drain time.Duration `koanf:"drain"`
}

// Check refuses an address that other machines could reach.
func (c Config) Check() error {
	if c.Drain < 0 || c.Drain > maxDrain {
		return errors.New(`monitor.drain is at most a minute, like "5s"`)
	}
	host, port, _ := net.SplitHostPort(c.Listen)
	address, _ := netip.ParseAddr(host)
	if _, err := strconv.ParseUint(port, 10, 16); c.Listen != "" && (err != nil || !address.IsLoopback()) {
		return errors.New(`monitor.listen asks for no password, so it takes a loopback address and a port, like "127.0.0.1:9470"`)
	}
	return nil
}

// A Monitor watches one process.
type Monitor struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	homes    atomic.Pointer[[]*home.Home] // nil while starting
	draining atomic.Bool
}

// New returns the monitor of a process that is starting. Working counts the
// requests that it is working on.
func New(working func() int) *Monitor {
	m := &Monitor{
		registry: prometheus.NewRegistry(),
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "sluier_http_requests_total", Help: "Requests answered, by route pattern and class of status.",
		}, []string{"listener", "route", "class"}),
		latency: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "sluier_http_request_duration_seconds", Help: "Time from a request's headers to its answer.",
			Buckets: []float64{.005, .025, .1, .25, .5, 1, 2.5, 10},
		}, []string{"listener", "route"}),
	}
	m.registry.MustRegister(m.requests, m.latency, homeCollector{m},
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "sluier_http_requests_working", Help: "Requests being worked on, to compare with limits.busy_at.",
		}, func() float64 { return float64(working()) }),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Observer counts the answers of a listener.
func (m *Monitor) Observer(listener string) func(route string, status int, took time.Duration) {
	return func(route string, status int, took time.Duration) {
		m.requests.WithLabelValues(listener, route, strconv.Itoa(status/100)+"xx").Inc()
		m.latency.WithLabelValues(listener, route).Observe(took.Seconds())
	}
}

// Open says that the process serves these homes, which have all their jobs.
func (m *Monitor) Open(homes []*home.Home) { m.homes.Store(&homes) }

// Drain says that the process is about to stop.
func (m *Monitor) Drain() { m.draining.Store(true) }

// Handler serves the three routes.
func (m *Monitor) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "alive") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if why := m.notReady(r.Context()); why != "" {
			http.Error(w, why, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{
		MaxRequestsInFlight: maxScrapes, ErrorHandling: promhttp.ContinueOnError,
	}))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength != 0 {
			http.Error(w, "Send no body.", http.StatusRequestEntityTooLarge)
			return
		}
		mux.ServeHTTP(w, r)
	})
}

func (m *Monitor) notReady(ctx context.Context) string {
	switch {
	case m.draining.Load():
		return "draining"
	case m.homes.Load() == nil:
		return "starting"
	}
	var silent sync.Map
	m.eachHome(ctx, func(ctx context.Context, h *home.Home) {
		if h.Store() != nil && h.Store().Ping(ctx) != nil {
			silent.Store(h, true)
		}
	})
	var names []string
	for _, h := range *m.homes.Load() {
		if _, ok := silent.Load(h); ok {
			names = append(names, h.Name)
		}
	}
	if names == nil {
		return ""
	}
	return "no answer from the store of " + strings.Join(names, ", ")
}

// eachHome visits all at once, so that one store that hangs does not use up the others' time.
func (m *Monitor) eachHome(ctx context.Context, visit func(context.Context, *home.Home)) {
	homes := m.homes.Load()
	if homes == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	var visits sync.WaitGroup
	for _, h := range *homes {
		visits.Go(func() { visit(ctx, h) })
	}
	visits.Wait()
}

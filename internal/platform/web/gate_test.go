package web

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

// A rig is a gate before routes that read their body, and one that works until the test ends.
type rig struct {
	*door
	t       *testing.T
	entered chan struct{}
	release chan struct{}
	running sync.WaitGroup
}

func newRig(t *testing.T, limits Limits) *rig {
	g := &rig{t: t, entered: make(chan struct{}), release: make(chan struct{})}
	read := func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.Copy(io.Discard, r.Body); err != nil {
			http.Error(w, "the handler's own answer", http.StatusBadRequest)
		}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /begin", read)
	mux.HandleFunc("POST /login/{id}", read)
	mux.HandleFunc("POST /work", func(w http.ResponseWriter, r *http.Request) {
		read(w, r)
		g.wait()
	})
	gate := NewGate(limits, func() time.Time { return time.Unix(0, 0) })
	g.door = gate.Pages(mux, []string{"POST /begin"}, RefuseInText, func(string, int, time.Duration) {}).(*door)
	t.Cleanup(g.finish)
	return g
}

func (g *rig) wait() {
	g.entered <- struct{}{}
	<-g.release
}

// Read makes the rig a client that sends nothing.
func (g *rig) Read([]byte) (int, error) {
	g.wait()
	return 0, io.EOF
}

func (g *rig) finish() {
	close(g.release)
	g.running.Wait()
	g.release = make(chan struct{})
}

func (g *rig) post(from, path string, body io.Reader) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, path, body)
	r.RemoteAddr = from + ":1"
	g.ServeHTTP(w, r)
	return w
}

func (g *rig) hold(from, path string, body io.Reader) {
	g.running.Go(func() { g.post(from, path, body) })
	<-g.entered
}

func (g *rig) want(status int, retry, from, path string, body io.Reader) {
	g.t.Helper()
	w := g.post(from, path, body)
	if w.Code != status || w.Header().Get("Retry-After") != retry || strings.Contains(w.Body.String(), "own answer") {
		g.t.Errorf("%s from %s: %d, Retry-After %q, %q; want %d and %q", path, from, w.Code, w.Header().Get("Retry-After"), w.Body, status, retry)
	}
}

const ann, bob, cas = "192.0.2.1", "192.0.2.2", "192.0.2.3"

func TestABusyGateShedsOnlyNewcomers(t *testing.T) {
	g := newRig(t, Limits{BusyAt: 2})
	g.hold(ann, "/work", nil)
	g.want(200, "", bob, "/begin", nil)
	g.hold(ann, "/work", nil)
	g.want(503, "5", bob, "/begin", nil)
	g.want(503, "5", bob, "/%62egin?login=in-flight", nil)
	g.want(200, "", bob, "/login/1", nil)
	g.finish()
	g.want(200, "", bob, "/begin", nil)
	if n := g.gate.Working(); n != 0 {
		t.Errorf("%d requests are still counted", n)
	}
}

func TestSlowClientsDoNotMakeAGateBusy(t *testing.T) {
	g := newRig(t, Limits{BusyAt: 2})
	for range 10 {
		g.hold(ann, "/begin", g)
	}
	g.want(200, "", bob, "/begin", nil)
}

func TestTheRateIsASetting(t *testing.T) {
	g := newRig(t, Limits{Rate: 1})
	g.want(200, "", ann, "/begin", nil)
	g.want(200, "", ann, "/begin", nil)
	g.want(429, "1", ann, "/begin", nil)
	g.want(200, "", bob, "/begin", nil)
}

func TestLargeBodiesShareABudget(t *testing.T) {
	g := newRig(t, Limits{})
	g.bodies = newBudget(2000)
	over := func(n int) io.Reader { return bytes.NewReader(make([]byte, smallBody+n)) }
	g.hold(ann, "/work", over(1000))
	g.want(503, "5", ann, "/login/1", over(1))
	g.hold(bob, "/work", over(1000))
	g.want(503, "5", cas, "/login/1", over(1))
	g.want(200, "", ann, "/login/1", over(0))
	g.finish()
	g.want(200, "", cas, "/login/1", over(1000))
	if g.bodies.used != 0 || len(g.bodies.held) != 0 {
		t.Errorf("%d bytes were not given back", g.bodies.used)
	}
}

func TestARouteWithoutALimitStillHasOne(t *testing.T) {
	g, huge := newRig(t, Limits{}), make([]byte, maxBody+1)
	announced := bytes.NewReader(huge)
	g.want(413, "", ann, "/login/1", announced)
	if announced.Len() != len(huge) {
		t.Error("a body that was announced as too large was read")
	}
	g.want(413, "", ann, "/login/1", io.MultiReader(bytes.NewReader(huge)))
	g.want(200, "", ann, "/login/1", bytes.NewReader(huge[1:]))
}

func TestAnObserverHearsNothingThatAClientWrote(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/login/{id}/", http.NotFoundHandler())
	var heard []string
	guarded := NewGate(Limits{}, time.Now).Backchannel(mux, func(route string, _ int, _ time.Duration) { heard = append(heard, route) })
	for _, method := range []string{http.MethodGet, http.MethodConnect, "SECRET"} {
		for _, path := range []string{"/login/SECRET/", "/login/SECRET", "/login//SECRET/", "/SECRET"} {
			guarded.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(method, path, nil))
		}
	}
	if len(heard) != 12 || heard[0] != "/login/{id}/" || strings.Contains(strings.Join(heard, " "), "SECRET") {
		t.Errorf("heard %q", heard)
	}
}

package check_test

import (
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/check"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// An application logs citizens in by SAML, with the habits that a test gives it.
type application struct {
	overlooks string                           // the errors that it lets pass
	refuse    func(http.ResponseWriter, error) // by default a page with status 401
	leaks     bool                             // it makes the session before it refuses
	mute      bool                             // its pages do not say who is logged in
	nameless  bool                             // what it overlooks gives a session without a level
	posts     bool                             // it sends its request in a form

	mu       sync.Mutex
	pending  sp.Pending
	sessions map[string]string
}

func (a *application) start(t *testing.T, s *sandboxtest.Sandbox, n int) string {
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	p := s.NewProvider(n, saml.V3, func(p *sandboxtest.Provider) { p.ACS = server.URL + "/acs" })
	a.sessions = map[string]string{}
	handle := func(path string, h http.HandlerFunc) {
		mux.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) {
			a.mu.Lock()
			defer a.mu.Unlock()
			h(w, r)
		})
	}
	handle("/login", func(w http.ResponseWriter, r *http.Request) {
		var draft *saml.Draft
		if draft, a.pending = p.AuthnRequest(sp.Request{Level: assurance.Substantieel}, s.Now()); a.posts {
			form, _ := draft.POST("")
			fmt.Fprintf(w, `<form method=post action=%q><input type=hidden name=SAMLRequest value=%q></form>`, form.Action, form.Fields.Get("SAMLRequest"))
			return
		}
		location, _ := draft.Redirect("")
		http.Redirect(w, r, location, http.StatusFound)
	})
	handle("/acs", func(w http.ResponseWriter, r *http.Request) {
		_, err := p.Resolve(r.Context(), p.Client, r.FormValue("SAMLart"), a.pending, s.Now())
		level := "hoog"
		if err != nil && a.overlooks != "" && strings.Contains(err.Error(), a.overlooks) {
			level, err = map[bool]string{false: "midden"}[a.nameless], nil
		}
		if id := rand.Text(); err == nil || a.leaks && !strings.Contains(err.Error(), "AuthnFailed") {
			a.sessions[id] = level
			http.SetCookie(w, &http.Cookie{Name: "session", Value: id})
		}
		switch {
		case err == nil:
			http.Redirect(w, r, "/", http.StatusFound)
		case a.refuse != nil:
			a.refuse(w, err)
		default:
			http.Error(w, "Not logged in: "+err.Error(), http.StatusUnauthorized)
		}
	})
	handle("/", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "<h1>Town hall</h1><p>Visit %d", time.Now().UnixNano())
		if c, err := r.Cookie("session"); err == nil && !a.mute {
			fmt.Fprintf(w, "<p>Welcome, at level %s<p>Log out", a.sessions[c.Value])
		}
	})
	return server.URL + "/login"
}

func run(t *testing.T, s *sandboxtest.Sandbox, login, marker string) ([]check.Result, error) {
	c := check.Config{Transport: &http.Transport{DisableKeepAlives: true}, BSN: "999990019", Success: marker}
	c.Login, _ = url.Parse(login)
	c.Sandbox, _ = url.Parse(s.URL)
	return check.Run(t.Context(), c)
}

type findings map[string]check.Verdict

func expect(t *testing.T, results []check.Result, want findings) {
	t.Helper()
	got := findings{}
	for _, r := range results {
		if r.Verdict != check.Right {
			got[r.Outcome] = r.Verdict
		}
	}
	if len(results) != 12 || !maps.Equal(got, want) {
		t.Errorf("found %v, want %v, in %+v", got, want, results)
	}
}

func each(verdict check.Verdict, outcomes string) findings {
	f := findings{}
	for _, outcome := range strings.Fields(outcomes) {
		f[outcome] = verdict
	}
	return f
}

func redirectTo(path string) func(http.ResponseWriter, error) {
	return func(w http.ResponseWriter, _ error) {
		w.Header().Set("Location", path)
		w.WriteHeader(http.StatusFound)
	}
}

func TestVerdicts(t *testing.T) {
	const untrusted = "level-too-low wrong-level expired-artifact expired-assertion bad-signature wrong-audience unavailable "
	s := sandboxtest.New(t)
	for n, test := range []struct {
		name   string
		app    *application
		marker string
		want   findings
	}{
		{"sound", &application{}, "", nil},
		{"sound, by POST and back to the login", &application{posts: true, refuse: redirectTo("/login")}, "", nil},
		{"sound, and back to the login", &application{refuse: redirectTo("/login")}, "", nil},
		{"sound, and silently back home", &application{refuse: redirectTo("/")}, "", nil},
		{"skips the signature", &application{overlooks: "signature"}, "", each(check.WronglyAccepted, "bad-signature")},
		{"skips the level", &application{overlooks: "below"}, "", each(check.WronglyAccepted, "wrong-level")},
		{"skips the level, by its marker", &application{overlooks: "below"}, "Welcome", each(check.WronglyAccepted, "wrong-level")},
		{"ignores a cancel", &application{overlooks: "AuthnFailed"}, "Welcome", each(check.WronglyAccepted, "cancel failed")},
		{"ignores a cancel, unmarked", &application{overlooks: "AuthnFailed", nameless: true}, "", each(check.CannotTell, "cancel failed")},
		{"shows an error but keeps the session", &application{leaks: true}, "", each(check.WronglyAccepted, untrusted+"denied")},
		{"says nothing", &application{mute: true, refuse: redirectTo("/")}, "", each(check.CannotTell, untrusted+"success cancel failed denied")},
		{"crashes on a forgery", &application{refuse: func(w http.ResponseWriter, err error) {
			if w.WriteHeader(http.StatusForbidden); strings.Contains(err.Error(), "signature") {
				panic(http.ErrAbortHandler)
			}
		}}, "", each(check.ServerError, "bad-signature")},
		{"answers a cancel with 500", &application{refuse: func(w http.ResponseWriter, err error) {
			w.WriteHeader(map[bool]int{true: 500, false: 403}[strings.Contains(err.Error(), "AuthnFailed")])
		}}, "", each(check.ServerError, "cancel failed")},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			results, err := run(t, s, test.app.start(t, s, n+1), test.marker)
			xt.Check(t, err)
			expect(t, results, test.want)
		})
	}
}

func TestTheExampleProvidersPass(t *testing.T) {
	t.Parallel()
	s := sandboxtest.New(t)
	for _, login := range []string{"gemeente/login?level=midden", "bibliotheek/login"} {
		results, err := run(t, s, s.URL+"/example/"+login, "")
		xt.Check(t, err)
		expect(t, results, nil)
	}
}

func TestNothingIsJudgedWithoutAGoodLogin(t *testing.T) {
	s := sandboxtest.New(t)
	var visits atomic.Int32
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { visits.Add(1) }))
	defer elsewhere.Close()
	sendingTo := func(location string) string {
		server := httptest.NewServer(http.RedirectHandler(location, http.StatusFound))
		t.Cleanup(server.Close)
		return server.URL
	}
	for _, test := range []struct{ login, marker, want string }{
		{sendingTo(elsewhere.URL), "", "is not followed"},
		{sendingTo("/"), "", "redirects"},
		{sendingTo(s.URL + "/saml/idp/request_authentication?SAMLRequest=x"), "", "the sandbox did not take the request"},
		{s.URL + "/example/gemeente/", "", "login button"},
		{s.URL + "/example/gemeente/login", "Bienvenue", "--success is not on the page"},
	} {
		if _, err := run(t, s, test.login, test.marker); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%v, want %q", err, test.want)
		}
	}
	if visits.Load() > 0 {
		t.Error("a third host was contacted")
	}
}

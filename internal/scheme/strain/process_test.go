package strain_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/checkup"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// A site is a real scheme of keys and audit, whose ports were free a moment ago.
type site struct {
	t                  *testing.T
	dir                string
	calls, back, watch string // of audit
}

func freeAddresses(t *testing.T, n int) (addresses []string) {
	for range n {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		defer listener.Close()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

func newSite(t *testing.T) *site {
	free := freeAddresses(t, 3)
	s := &site{t, t.TempDir(), free[0], free[1], free[2]}
	check(t, scheme.Create(t.Context(), s.config(), scheme.Plan{URL: "http://127.0.0.1:20000", Port: 20000, Compartments: []wire.Compartment{wire.Keys}}))
	s.edit(wire.Audit, `(?s)(\[calls\].*?listen = )"[^"]*"`, `$1"`+s.calls+`"`)
	s.edit(wire.Audit, `(?s)(\[backchannel\].*?listen = )"[^"]*"`, `$1"`+s.back+`"`)
	s.edit(wire.Audit, `#listen = "127.0.0.1:9470"`, `listen = "`+s.watch+`"`)
	s.edit(wire.Keys, `audit = \[.*\]`, `audit = ["`+s.calls+`"]`)
	return s
}

func (s *site) config(only ...wire.Compartment) scheme.Config {
	return scheme.Config{Dir: s.dir, Only: only, Log: slog.New(slog.NewTextHandler(s.t.Output(), nil))}
}

func (s *site) edit(c wire.Compartment, old, with string) {
	path := scheme.SettingsFile(s.dir, c)
	text, err := os.ReadFile(path)
	check(s.t, err)
	if !regexp.MustCompile(old).Match(text) {
		s.t.Fatalf("no %s in:\n%s", old, text)
	}
	check(s.t, os.WriteFile(path, regexp.MustCompile(old).ReplaceAll(text, []byte(with)), 0o600))
}

func (s *site) serveAudit() (signal func()) {
	process, err := scheme.Prepare(s.config(wire.Audit))
	check(s.t, err)
	ctx, signal := context.WithCancel(s.t.Context())
	ready, done := make(chan struct{}), make(chan error, 1)
	go func() { done <- errors.Join(process.Run(ctx, func() { close(ready) }), process.Close()) }()
	select {
	case <-ready:
	case err := <-done:
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { check(s.t, <-done) })
	if state := s.stateAfter("starting"); state != "ready" {
		s.t.Fatalf("it is %s", state)
	}
	return signal
}

func (s *site) stateAfter(earlier string) string {
	for {
		response, err := http.Get("http://" + s.watch + "/readyz")
		check(s.t, err)
		body, err := io.ReadAll(response.Body)
		check(s.t, errors.Join(err, response.Body.Close()))
		if state := strings.TrimSpace(string(body)); state != earlier {
			return state
		}
	}
}

func TestAProcessDrainsBeforeItStops(t *testing.T) {
	s := newSite(t)
	s.edit(wire.Audit, `#drain = "0s"`, `drain = "2s"`)
	s.serveAudit()()
	if state := s.stateAfter("ready"); state != "draining" {
		t.Errorf("it is %s", state)
	}
	for _, address := range []string{s.back, s.calls} {
		conn, err := net.Dial("tcp", address)
		check(t, err)
		conn.Close()
	}
}

func (s *site) diagnose(config scheme.Config, want string) {
	s.t.Helper()
	var lines []string
	for _, report := range scheme.Examine(s.t.Context(), config) {
		for _, f := range report.Findings {
			if lines = append(lines, fmt.Sprintf("%s %s: %s", f.Verdict, report.About, f.Text)); f.Verdict != checkup.OK && f.Advice == "" {
				s.t.Errorf("no advice with: %s", f.Text)
			}
		}
	}
	// The test's own disk may be as full as it likes.
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, "MiB free") })
	all := strings.Join(lines, "\n")
	if !regexp.MustCompile(want).MatchString(all) || strings.Contains(all, "FAILED") != strings.HasPrefix(want, "FAILED") {
		s.t.Errorf("want %q, got:\n%s", want, all)
	}
}

func TestDoctor(t *testing.T) {
	s := newSite(t)
	later := func(d time.Duration, only ...wire.Compartment) scheme.Config {
		config := s.config(only...)
		config.Now = func() time.Time { return time.Now().Add(d) }
		return config
	}
	const day = 24 * time.Hour
	s.diagnose(s.config(), "warning settings: nothing answers at")
	s.diagnose(s.config(wire.Keys), "FAILED keys: audit at .*refused")
	s.serveAudit()
	s.diagnose(s.config(wire.Audit), "ok settings: the process at .* is ready")
	s.diagnose(s.config(wire.Keys), "ok keys: audit at .* its clock agrees")
	s.diagnose(later(15*time.Second, wire.Keys), "warning keys: the clock of audit .* behind")
	s.diagnose(later(-time.Minute, wire.Keys), "FAILED keys: the clock of audit .* ahead")
	s.diagnose(later(720*day), "warning keys: calls.pem expires on")
	s.diagnose(later(731*day), "FAILED keys: calls.pem expired on")

	stranger := newSite(t)
	stranger.edit(wire.Keys, `audit = \[.*\]`, `audit = ["`+s.calls+`"]`)
	stranger.diagnose(stranger.config(wire.Keys), "FAILED keys: audit at .*certificate")
	stranger.edit(wire.Audit, `#address = ".*"`, `address = "`+stranger.back+`"`)
	stranger.diagnose(stranger.config(), "FAILED audit: the SIEM.*refused")
	stranger.edit(wire.Audit, stranger.watch, "0.0.0.0:9470")
	stranger.diagnose(stranger.config(), "FAILED settings: .*monitor.listen .* loopback")

	store := filepath.Join(s.dir, "keys", "keys.db")
	check(t, os.WriteFile(store, []byte(strings.Repeat("not a store", 100)), 0o600))
	s.diagnose(s.config(wire.Keys), "FAILED keys: its store: .*damaged")
	if check(t, os.Chmod(store, 0o644)); runtime.GOOS != "windows" {
		s.diagnose(s.config(wire.Keys), "FAILED keys: other users have access to .*keys.db")
	}
}

//go:build linux

package apart

import (
	"bufio"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/cli"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/internal/testpeer"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

const asProgram = "SLUIER_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		os.Exit(cli.Main())
	}
	os.Exit(m.Run())
}

func sluier(args ...string) *exec.Cmd {
	cmd := exec.Command(os.Args[0], args...)
	cmd.Env, cmd.SysProcAttr = append(os.Environ(), asProgram+"=1"), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func run(t *testing.T, args ...string) {
	t.Helper()
	if output, err := sluier(args...).CombinedOutput(); err != nil {
		t.Fatalf("sluier %s: %v\n%s", args[0], err, output)
	}
}

// A machine has one compartment's folder, and its process.
type machine struct {
	dir      string
	settings scheme.OwnSettings
	cmd      *exec.Cmd
	ready    chan bool
}

const secondGateway = "gateway-2"

type cluster struct {
	// Scheme is the whole of it, open in the test's own process to set up and to look.
	*scheme.Scheme
	database *postgres.Server
	machines map[string]*machine
}

// newCluster makes the scheme and its machines, and starts none.
func newCluster(t *testing.T) *cluster {
	c := &cluster{database: postgres.Start(t), machines: map[string]*machine{}}
	proxy, dir, port := httptest.NewUnstartedServer(nil), filepath.Join(t.TempDir(), "scheme"), freePorts(t, scheme.PortsTaken+3)
	admin := filepath.Join(t.TempDir(), "admin.url")
	xt.Check(t, os.WriteFile(admin, []byte(c.database.URL()), 0o600))
	run(t, "init", "--dir", dir, "--url", "http://"+proxy.Listener.Addr().String(), "--port", fmt.Sprint(port), "--postgres", admin)

	var err error
	c.Scheme, err = scheme.Open(t.Context(), scheme.Config{Dir: dir, Log: slog.New(slog.DiscardHandler)})
	xt.Check(t, err)
	t.Cleanup(func() { xt.Check(t, c.Close()) })

	first := c.Own[wire.Gateway]
	spare := func(n int) string { return fmt.Sprint("127.0.0.1:", port+scheme.PortsTaken+n) }
	bothGateways := strings.NewReplacer(`gateway = ["`, `gateway = ["`+spare(2)+`", "`)
	for _, name := range c.Here {
		c.addMachine(t, string(name), name, bothGateways)
	}
	listen := func(address string) string { return `listen = "` + address + `"` }
	c.addMachine(t, secondGateway, wire.Gateway, strings.NewReplacer(
		listen(first.Pages.Listen), listen(spare(0)), listen(first.Backchannel.Listen), listen(spare(1)), listen(first.Calls.Listen), listen(spare(2)),
	))
	proxy.Config.Handler = c.reverseProxy(t)
	proxy.Start()
	t.Cleanup(proxy.Close)
	return c
}

// freePorts looks below the range from which the system hands out ports.
func freePorts(t *testing.T, n int) (first int) {
	for range 100 {
		first = 10_000 + 100*rand.IntN(200)
		free := 0
		for ; free < n; free++ {
			listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", first+free))
			if err != nil {
				break
			}
			xt.Check(t, listener.Close())
		}
		if free == n {
			return first
		}
	}
	t.Fatal("no free ports")
	return 0
}

// addMachine gives it a copy of the settings, and mounts the secrets.
func (c *cluster) addMachine(t *testing.T, name string, of wire.Compartment, edit *strings.Replacer) {
	m := &machine{dir: t.TempDir()}
	settings, err := os.ReadFile(scheme.SettingsFile(c.Dir, of))
	xt.Check(t, err)
	xt.Check(t, os.Mkdir(filepath.Join(m.dir, string(of)), 0o700))
	xt.Check(t, os.WriteFile(scheme.SettingsFile(m.dir, of), []byte(edit.Replace(string(settings))), 0o600))
	xt.Check(t, os.Symlink(filepath.Join(c.Dir, string(of), "secrets"), filepath.Join(m.dir, string(of), "secrets")))
	prepared, err := scheme.Prepare(scheme.Config{Dir: m.dir, Log: c.Log})
	xt.Check(t, err)
	m.settings, c.machines[name] = prepared.Own[of], m
	t.Cleanup(func() {
		m.kill()
		if log := m.log(); t.Failed() && log != "" {
			t.Logf("the end of the log of %s:\n%s", name, log[max(0, len(log)-1000):])
		}
	})
}

func (m *machine) log() string {
	log, _ := os.ReadFile(filepath.Join(m.dir, "log"))
	return string(log)
}

func (m *machine) start(t *testing.T) {
	log, err := os.OpenFile(filepath.Join(m.dir, "log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	xt.Check(t, err)
	defer log.Close()
	cmd, ready := sluier("serve", "--dir", m.dir), make(chan bool, 1)
	cmd.Stderr = log
	out, err := cmd.StdoutPipe()
	xt.Check(t, err)
	xt.Check(t, cmd.Start())
	m.cmd, m.ready = cmd, ready
	go func() {
		line, _ := bufio.NewReader(out).ReadString('\n')
		ready <- strings.HasPrefix(line, "ready")
	}()
}

func (m *machine) await(t *testing.T) {
	t.Helper()
	if !<-m.ready {
		t.Fatalf("a process ended before it was ready:\n%s", m.log())
	}
}

func (m *machine) kill() {
	if m.cmd != nil {
		_ = m.cmd.Process.Kill() // it may have ended
		_ = m.cmd.Wait()
		m.cmd = nil
	}
}

func (c *cluster) names() []string { return slices.Sorted(maps.Keys(c.machines)) }

// startAll starts each process before those that it calls.
func (c *cluster) startAll(t *testing.T) {
	c.machines[secondGateway].start(t)
	for _, name := range slices.Backward(c.Here) {
		c.machines[string(name)].start(t)
	}
	for _, m := range c.machines {
		m.await(t)
	}
}

func manual(t *testing.T, page string) string {
	text, err := os.ReadFile(filepath.Join(testpeer.Checkout(t), "docs", page))
	xt.Check(t, err)
	return string(text)
}

var (
	routeRow = regexp.MustCompile("(?m)^\\| (`/.*) \\| `(\\w+)` \\|$")
	quoted   = regexp.MustCompile("`([^`]+)`")
)

// reverseProxy routes as the manual says, and takes turns between the gateways.
func (c *cluster) reverseProxy(t *testing.T) http.Handler {
	routes := map[string]string{}
	for _, row := range routeRow.FindAllStringSubmatch(manual(t, "operating.md"), -1) {
		for _, path := range quoted.FindAllStringSubmatch(row[1], -1) {
			routes[path[1]] = row[2]
		}
	}
	transport := new(http.Transport)
	t.Cleanup(transport.CloseIdleConnections)
	var turn atomic.Int64
	return &httputil.ReverseProxy{
		Transport:    transport,
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
		Rewrite: func(r *httputil.ProxyRequest) {
			var longest string
			for path := range routes {
				if strings.HasPrefix(r.In.URL.Path, path) && len(path) > len(longest) {
					longest = path
				}
			}
			name := routes[longest]
			if name == "gateway" && turn.Add(1)%2 == 0 {
				name = secondGateway
			}
			r.SetURL(&url.URL{Scheme: "http", Host: c.machines[name].settings.Pages.Listen})
			r.SetXForwarded()
			r.Out.Host = r.In.Host
		},
	}
}

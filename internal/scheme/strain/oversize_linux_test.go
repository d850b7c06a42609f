package strain_test

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

const (
	mib = 1 << 20
	// memoryCap is what the process may take beyond what it has at rest, and is
	// below what each request offers.
	memoryCap = 384 * mib
	offered   = 1024 * mib
	// inTransit is what the kernel's buffers may take that the server never reads.
	inTransit = 16 * mib
)

// allowance is what a route may allocate for one request before it refuses.
func allowance(r route) uint64 {
	switch {
	case r.method == http.MethodGet:
		return 4 * mib
	case strings.HasPrefix(r.path, "/eck/ws/"), r.path == "/sandbox/providers": // take 16 MiB
		return 96 * mib
	case strings.HasPrefix(r.path, "/office/"), strings.HasPrefix(r.path, "/v1/"): // take 4 MiB
		return 24 * mib
	}
	return 8 * mib
}

// An excess is a request that goes on for ever after its beginning.
type excess struct {
	name, head string
	chunked    bool
	body       string
}

func excesses(r route) []excess {
	line := r.method + " " + r.path + "?wait=0" // for the sandbox's inbox
	head := line + " HTTP/1.1\r\nHost: sluier.test\r\n"
	stream := func(kind, start string) excess {
		return excess{"body in " + kind, head + "Content-Type: " + kind + "\r\nTransfer-Encoding: chunked\r\n\r\n", true, start}
	}
	all := []excess{
		{name: "URL", head: line + "&q="},
		{name: "header", head: head + "Cookie: "},
		{name: "announced body", head: head + fmt.Sprintf("Content-Length: %d\r\n\r\n", offered)},
		stream("application/x-www-form-urlencoded", "a="),
	}
	if r.method == http.MethodGet {
		return all
	}
	return append(all, stream("application/json", `{"a":"`), stream("text/xml", "<a>"),
		stream("multipart/form-data; boundary=b", "--b\r\nContent-Disposition: form-data; name=\"f\"; filename=\"f\"\r\n\r\n"))
}

var (
	padding = bytes.Repeat([]byte("a"), 32<<10)
	chunk   = fmt.Appendf(nil, "%x\r\n%s\r\n", len(padding), padding)
)

// send returns the status, and how much had been sent when it came.
func (e excess) send(conn net.Conn) (status int, sent uint64, err error) {
	start, more := e.head, padding
	if e.chunked {
		start, more = fmt.Sprintf("%s%x\r\n%s\r\n", e.head, len(e.body), e.body), chunk
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for _, err := io.WriteString(conn, start); err == nil && sent < offered; sent += uint64(len(more)) {
			_, err = conn.Write(more)
		}
	}()
	response, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // the connection is closed instead
	conn.Close()
	if <-done; err != nil {
		return 0, sent, err
	}
	return response.StatusCode, sent, nil
}

func allocated() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.TotalAlloc
}

func capMemory(t *testing.T) {
	status, err := os.ReadFile("/proc/self/status")
	check(t, err)
	kib, err := strconv.ParseUint(string(regexp.MustCompile(`VmData:\s*(\d+)`).FindSubmatch(status)[1]), 10, 64)
	check(t, err)
	limit(t, syscall.RLIMIT_DATA, kib<<10+memoryCap)
}

func TestTheOtherListenersRefuseWhatIsTooLarge(t *testing.T) {
	if !inChild(t) {
		return
	}
	s := newSite(t)
	s.serveAudit()
	secrets, roots := home.At(s.dir, "keys").Vault, x509.NewCertPool()
	authority, err := secrets.Get("authority.crt")
	check(t, err)
	roots.AppendCertsFromPEM(authority)
	both, err := secrets.Get("calls.pem")
	check(t, err)
	caller, err := tls.X509KeyPair(both, both)
	check(t, err)
	capMemory(t)

	refuses(t, s.calls, &tls.Config{RootCAs: roots, ServerName: wire.Audit.Host(), Certificates: []tls.Certificate{caller}},
		[]route{{"POST", "/v1/Audit.Record"}, {"POST", "/v1/unknown"}})
	refuses(t, s.watch, nil, []route{{"GET", "/healthz"}, {"GET", "/readyz"}, {"GET", "/metrics"}})
}

func TestEveryRouteRefusesWhatIsTooLarge(t *testing.T) {
	if !inChild(t) {
		return
	}
	s := sandboxtest.New(t)
	roots := x509.NewCertPool()
	roots.AddCert(s.Authority.Certificate)
	supplier, err := tls.LoadX509KeyPair(s.Manifest.EckID.ClientCert, s.Manifest.EckID.ClientKey)
	check(t, err)
	capMemory(t)

	front, back := routes(t, s.Front, "x"), routes(t, s.Back, "x")
	if !slices.Contains(front, route{"POST", "/accounts/app/v1/challenge"}) || !slices.Contains(back, route{"POST", "/audit/v1/events"}) {
		t.Fatal("the walk misses routes")
	}
	refuses(t, strings.TrimPrefix(s.URL, "http://"), nil, front)
	refuses(t, strings.TrimPrefix(s.BackchannelURL, "https://"), &tls.Config{
		RootCAs: roots, ServerName: "localhost", Certificates: []tls.Certificate{supplier}, CurvePreferences: []tls.CurveID{tls.X25519},
	}, back)
}

func refuses(t *testing.T, address string, secure *tls.Config, all []route) {
	var most uint64
	for _, r := range all {
		for _, e := range excesses(r) {
			conn, err := net.Dial("tcp", address)
			check(t, err)
			// Below the server's time-outs, so that waiting for one is no refusal.
			check(t, conn.SetDeadline(time.Now().Add(9*time.Second)))
			if secure != nil {
				conn = tls.Client(conn, secure)
			}
			before := allocated()
			status, sent, err := e.send(conn)
			took := allocated() - before
			most = max(most, took)
			// A route that takes no body may answer without looking at it.
			ignored := e.chunked && (r.method == http.MethodGet || r.path == sandbox.RolloverPath)
			if err != nil || status < 400 && !ignored || took > allowance(r) || sent > allowance(r)+inTransit {
				t.Errorf("%s %s, endless %s: status %d after %d KiB, allocating %d KiB: %v", r.method, r.path, e.name, status, sent>>10, took>>10, err)
			}
		}
	}
	t.Logf("%d routes; at most %d KiB allocated for a request", len(all), most>>10)
}

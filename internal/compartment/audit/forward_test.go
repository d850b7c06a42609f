//go:build unix

package audit

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

// The receiver demands a client certificate, and prints each header as it parsed it.
const rsyslogConfig = `global(workDirectory="%[1]s" processInternalMessages="on" defaultNetstreamDriverCAFile="%[1]s/ca.pem"
	defaultNetstreamDriverCertFile="%[1]s/siem.pem" defaultNetstreamDriverKeyFile="%[1]s/siem.key")
module(load="imtcp" streamDriver.name="gtls" streamDriver.mode="1" streamDriver.authMode="x509/certvalid")
input(type="imtcp" address="127.0.0.1" port="%[2]s")
template(name="parsed" type="string" string="%%syslogfacility%%.%%syslogseverity-text%% %%app-name%% %%msgid%% %%msg%%\n")
action(type="omfile" file="/dev/stdout" template="parsed")
`

type rsyslog struct {
	*site
	siem    SIEM
	process *exec.Cmd
	lines   chan string
}

func newRsyslog(t *testing.T) *rsyslog {
	testpeer.Program(t, "rsyslogd")
	if drivers, _ := filepath.Glob("/usr/lib/*/rsyslog/lmnsd_gtls.so"); drivers == nil {
		testpeer.Missing(t, "rsyslog's GnuTLS driver")
	}
	r := &rsyslog{site: newSite(t)}
	write := func(name string, content []byte) string {
		r.must(os.WriteFile(filepath.Join(r.root, name), content, 0o600))
		return filepath.Join(r.root, name)
	}
	ca, err := pki.NewAuthority(pki.Subject{Name: "authority", From: time.Now(), Lifetime: time.Hour})
	r.must(err)
	issue := func(name string, hosts ...string) (certFile, keyFile string) {
		c, err := ca.Issue(pki.Subject{Name: name, Hosts: hosts, From: time.Now(), Lifetime: time.Hour})
		r.must(err)
		key, err := c.KeyPEM()
		r.must(err)
		return write(name+".pem", c.CertificatePEM()), write(name+".key", key)
	}
	issue("siem", "127.0.0.1")
	free, err := net.Listen("tcp", "127.0.0.1:0")
	r.must(err)
	r.must(free.Close())
	r.siem = SIEM{Address: free.Addr().String(), CAFile: write("ca.pem", ca.CertificatePEM())}
	r.siem.CertFile, r.siem.KeyFile = issue("log")
	_, port, _ := net.SplitHostPort(r.siem.Address)
	write("rsyslog.conf", fmt.Appendf(nil, rsyslogConfig, r.root, port))
	r.start()
	t.Cleanup(r.kill)
	return r
}

func (r *rsyslog) start() {
	ctx, cancel := context.WithTimeout(r.Context(), 30*time.Second)
	r.Cleanup(cancel)
	r.process = exec.CommandContext(ctx, "rsyslogd", "-n", "-iNONE", "-f", filepath.Join(r.root, "rsyslog.conf"))
	r.process.Stderr = r.Output()
	stdout, err := r.process.StdoutPipe()
	r.must(err)
	r.must(r.process.Start())
	lines := make(chan string, 10_000)
	go func() {
		defer close(lines)
		for scanner := bufio.NewScanner(stdout); scanner.Scan(); {
			lines <- scanner.Text()
		}
	}()
	r.lines = lines
	for line := range lines {
		if strings.HasSuffix(line, "] start") {
			return
		}
	}
	r.Fatal("rsyslogd did not start")
}

func (r *rsyslog) kill() {
	_ = r.process.Process.Kill()
	_ = r.process.Wait() // reports the kill
}

// next returns the header and the document of the next message from the log.
func (r *rsyslog) next() (header string, document map[string]any) {
	for line := range r.lines {
		if header, text, ok := strings.Cut(line, " \ufeff"); ok {
			r.must(json.Unmarshal([]byte(text), &document))
			return header, document
		}
	}
	r.Fatal("rsyslogd ended")
	return "", nil
}

// want demands exactly the records from up to end, and then their checkpoint.
func (r *rsyslog) want(l *Log, from, end int64) {
	r.Helper()
	for n := from; n < end; n++ {
		if _, document := r.next(); document["event.sequence"] != float64(n) {
			r.Fatalf("got %v, want record %d", document, n)
		}
	}
	_, document := r.next()
	if tree, err := checkpoint.Open(checkpoint.Signed(fmt.Sprint(document["audit.checkpoint"])), l.keys.verifier); err != nil || tree.N != end {
		r.Fatalf("got %v, want the checkpoint of %d records", document, end)
	}
}

// tick lets time pass and gives the log's jobs a turn.
func (r *rsyslog) tick(l *Log, d time.Duration) error {
	r.clock.Advance(d)
	return l.home.RunOnce(r.Context())
}

func TestRsyslogGetsEveryRecordAcrossRestarts(t *testing.T) {
	r := newRsyslog(t)
	l := r.open(Config{SIEM: r.siem})
	r.fill(l, 1500)
	r.must(r.tick(l, 0))
	r.must(r.tick(l, 0))
	r.want(l, 0, 1500)
	r.must(r.tick(l, settle))
	r.must(r.tick(l, settle))

	// The network accepts records that the receiver never reads.
	r.fill(l, 1)
	r.must(r.tick(l, 0))
	r.want(l, 1500, 1501)
	r.must(r.process.Process.Signal(syscall.SIGSTOP))
	r.fill(l, 19)
	r.must(r.tick(l, 0))
	r.must(r.tick(l, settle))
	r.kill()
	r.fill(l, 10)
	for range 2 {
		if r.tick(l, settle) == nil {
			t.Fatal("forwarding to a receiver that is down succeeded")
		}
	}
	r.start()
	r.must(r.tick(l, retryAfter))
	r.want(l, 1500, 1530)
	r.must(r.tick(l, settle))
	r.must(r.tick(l, settle))

	// Another process waits for the lease, and goes on from the cursor.
	successor := r.open(Config{SIEM: r.siem})
	r.fill(successor, 1)
	r.must(r.tick(successor, 0))
	r.fill(successor, 1)
	r.must(r.tick(successor, lease))
	r.want(l, 1530, 1532)
}

func TestRsyslogParsesOurMessages(t *testing.T) {
	r := newRsyslog(t)
	r.clock.Set(at("2026-03-31T12:00:00.5Z"))
	l := r.open(Config{SIEM: r.siem})
	failed := login("account:a")
	failed.ID, failed.Kind, failed.Outcome, failed.Reason = "x", api.KindIncident, api.Failure, "wrong\n12 <1>1 password"
	long := deed(officer, api.ActionSearch, "file:1")
	long.Application, long.Query = "case files", strings.Repeat("<é", 4000)
	r.must(l.Record(t.Context(), failed))
	r.must(l.Record(t.Context(), long))
	r.must(r.tick(l, 0))

	want := map[string]any{
		"@timestamp": "2026-03-31T12:00:00.500Z", "event.created": "2026-03-31T12:00:00.500Z", "ecs.version": "9.0.0",
		"event.id": "x", "event.kind": "event", "event.category": []any{"authentication"}, "event.type": []any{"start", "denied"},
		"event.sequence": 0.0, "event.hash": r.newest(l, 2)[1].Hash, "event.action": "login", "event.outcome": "failure",
		"event.reason": failed.Reason, "service.name": "accounts", "user.id": "account:a", "audit.kind": "security-incident",
	}
	if header, got := r.next(); header != "13.warning accounts security-incident" || !reflect.DeepEqual(got, want) {
		t.Errorf("got %s %v\nwant %v", header, got, want)
	}
	header, got := r.next()
	if header != "13.info case_files security-management" || !strings.HasSuffix(fmt.Sprint(got["audit.query"]), "…") || fmt.Sprint(got["event.type"]) != "[access admin]" {
		t.Errorf("got %s %v", header, got)
	}
}

func TestForwardingNeedsATrustedReceiver(t *testing.T) {
	r := newRsyslog(t)
	r.siem.CAFile = r.siem.CertFile
	l := r.open(Config{SIEM: r.siem})
	r.fill(l, 1)
	if err := r.tick(l, 0); err == nil || !strings.Contains(err.Error(), "unknown authority") {
		t.Errorf("got %v", err)
	}
}

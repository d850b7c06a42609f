package courier

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

const sender = "Sluier Één <noreply@login.example>"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A server is Debian's python3-aiosmtpd.
type server struct {
	port   int
	output *json.Decoder
	stop   func()
}

type received struct {
	Recipients    []string
	Headers       map[string]string
	Text          string
	ASCII, Secure bool
}

func serve(t *testing.T, port int, args ...string) server {
	t.Helper()
	testpeer.File(t, "/usr/lib/python3/dist-packages/aiosmtpd")
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port}))
	defer listener.Close()
	socket := must(listener.File())
	defer socket.Close()
	cmd := exec.Command("/usr/bin/python3", append([]string{"testdata/relay.py"}, args...)...)
	cmd.ExtraFiles = []*os.File{socket}
	s := server{port: listener.Addr().(*net.TCPAddr).Port, output: json.NewDecoder(must(cmd.StdoutPipe()))}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	s.stop = sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	t.Cleanup(s.stop)
	return s
}

func (s server) config() MailConfig { return MailConfig{Host: "127.0.0.1", Port: s.port, From: sender} }

func (s server) next(t *testing.T) (r received) {
	t.Helper()
	if err := s.output.Decode(&r); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestMailArrivesAsItWasWritten(t *testing.T) {
	s := serve(t, 0)
	c := must(New(Config{Mail: s.config()}))
	long := strings.Repeat("één lange regel ", 25) + "einde"
	for _, tc := range []struct{ name, to, wantTo, subject, wantSubject, text string }{
		{name: "accents", subject: "Uw code, Gülşen Nguyễn €", text: "Beste Chloé,\n\nŁódź ✓"},
		{name: "long lines", subject: long, text: strings.Repeat(long, 10)},
		{name: "a header in the subject", subject: "Hi\r\nBcc: x@sandbox.example\r\n\r\nbody", wantSubject: "Hi Bcc: x@sandbox.example body", text: "a"},
		{name: "commands in the text", subject: "a", text: "Bcc: x@sandbox.example\n.\nRCPT TO:<x@sandbox.example>\n..\nend"},
		{name: "a domain with an accent", to: "o'neil+a@bücher.example", wantTo: "o'neil+a@xn--bcher-kva.example", subject: "a", text: "a"},
	} {
		if tc.to == "" {
			tc.to, tc.wantTo = "anna@sandbox.example", "anna@sandbox.example"
		}
		if tc.wantSubject == "" {
			tc.wantSubject = tc.subject
		}
		if err := c.SendMail(t.Context(), api.Mail{ID: "x\r\nBcc: x@sandbox.example", To: tc.to, Subject: tc.subject, Text: tc.text}); err != nil {
			t.Fatalf("%s: %v", tc.name, err)
		}
		got := s.next(t)
		if !slices.Equal(got.Recipients, []string{tc.wantTo}) || strings.TrimSpace(got.Headers["subject"]) != tc.wantSubject || got.Text != tc.text ||
			got.Headers["from"] != sender || got.Headers["bcc"] != "" || !got.ASCII {
			t.Errorf("%s: got %+v", tc.name, got)
		}
	}
}

func TestMailRefusals(t *testing.T) {
	c := must(New(Config{Mail: serve(t, 0).config()}))
	for _, tc := range []struct {
		to, want  string
		permanent bool
	}{
		{"unknown@sandbox.example", "550", true},
		{"spam@sandbox.example", "554", true},
		{"later@sandbox.example", "451", false},
		{"a@sandbox.example\r\nBcc: b@sandbox.example", "one plain", true},
		{"a@sandbox.example,b@sandbox.example", "one plain", true},
		{"Anna<a@sandbox.example>", "one plain", true},
		{`"a>b"@sandbox.example`, "one plain", true},
		{strings.Repeat("a", 250) + "@sandbox.example", "one plain", true},
		{"", "one plain", true},
	} {
		err := c.SendMail(t.Context(), api.Mail{To: tc.to, Subject: "a", Text: "a"})
		if text := fmt.Sprint(err); !strings.Contains(text, tc.want) || strings.Contains(text, "sandbox.example") ||
			errors.Is(err, outbox.ErrUndeliverable) != tc.permanent {
			t.Errorf("%q: %v", tc.to, err)
		}
	}
}

func TestOnlyLoopbackGoesWithoutSTARTTLS(t *testing.T) {
	for host, want := range map[string]mail.TLSPolicy{
		"127.0.0.1": mail.NoTLS, "::1": mail.NoTLS, "localhost": mail.NoTLS,
		"relay.example": mail.TLSMandatory, "192.0.2.1": mail.TLSMandatory, "localhost.example": mail.TLSMandatory,
	} {
		if got := (MailConfig{Host: host}).tlsPolicy(); got != want {
			t.Errorf("%s: %v", host, got)
		}
	}
}

func TestSTARTTLS(t *testing.T) {
	write := func(content []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	subject := pki.Subject{Name: "test", From: time.Now(), Lifetime: time.Hour}
	authority, other := must(pki.NewAuthority(subject)), must(pki.NewAuthority(subject))
	subject.Name, subject.Hosts = "relay", []string{"127.0.0.1"}
	own := must(authority.Issue(subject))
	secure, plain := serve(t, 0, write(own.CertificatePEM()), write(must(own.KeyPEM()))), serve(t, 0)
	for _, tc := range []struct {
		server                   server
		authority                pki.Credential
		username, password, want string
	}{
		{plain, authority, "", "", "does not support STARTTLS"},
		{secure, other, "sluier", "geheim", "certificate"},
		{secure, authority, "sluier", "verkeerd", "535"},
		{secure, authority, "", "", "530"},
		{secure, authority, "sluier", "geheim", "<nil>"},
	} {
		config := tc.server.config()
		config.CAFile, config.Username, config.Password = write(tc.authority.CertificatePEM()), tc.username, tc.password
		err := must(New(Config{Mail: config})).SendMail(t.Context(), api.Mail{To: "a@sandbox.example", Text: "a"})
		if !strings.Contains(fmt.Sprint(err), tc.want) || errors.Is(err, outbox.ErrUndeliverable) {
			t.Fatalf("got %v, want %s", err, tc.want)
		}
	}
	if got := secure.next(t); !got.Secure {
		t.Errorf("got %+v", got)
	}
}

func TestASilentRelayIsLeftWhenTheContextEnds(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	c := must(New(Config{Mail: server{port: listener.Addr().(*net.TCPAddr).Port}.config()}))
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- c.SendMail(ctx, api.Mail{To: "a@sandbox.example"}) }()
	defer must(listener.Accept()).Close()
	cancel()
	if err := <-done; !errors.Is(err, net.ErrClosed) && !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestMailWaitsInTheOutboxWhileTheRelayIsDown(t *testing.T) {
	s, clock, ctx := serve(t, 0), hometest.NewClock(), t.Context()
	s.stop()
	h := hometest.New(t, "sender", clock)
	db := must(h.OpenStore(ctx, fstest.MapFS{"migrations/1_outbox.sql": {Data: []byte(`-- +goose Up
		CREATE TABLE outbox (id TEXT PRIMARY KEY, queue TEXT, lane TEXT, position BIGINT, message BYTEA, attempts BIGINT, due_at BIGINT);`)}}))
	box := must(outbox.New(h, "mail", must(New(Config{Mail: s.config()})).SendMail))
	for _, name := range []string{"first", "unknown", "second"} {
		err := db.Write(ctx, func(tx *store.Tx) error {
			return box.Put(ctx, tx, "lane", api.Mail{ID: name, To: name + "@sandbox.example", Text: name})
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for range 12 {
		if err := box.Flush(ctx); err == nil || must(box.Pending(ctx, "lane")) != 3 {
			t.Fatalf("while the relay is down: %v", err)
		}
		clock.Advance(5 * time.Minute)
	}
	s = serve(t, s.port)
	if err := box.Flush(ctx); !errors.Is(err, outbox.ErrUndeliverable) || must(box.Pending(ctx, "lane")) != 0 {
		t.Fatalf("once it is back: %v", err)
	}
	if first, second := s.next(t), s.next(t); first.Text != "first" || second.Text != "second" {
		t.Errorf("got %q and %q", first.Text, second.Text)
	}
}

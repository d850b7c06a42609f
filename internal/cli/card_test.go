package cli

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/sluier-eid/sluier/internal/device/pcsc/pcsctest"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestCardCommands(t *testing.T) {
	s := sandboxtest.New(t)
	runScripts(t, "card", "DIR="+s.Dir, "URL="+s.URL, "BLOCKED="+s.Cards(sandbox.Citizens[2])[1].Number)
}

// runIn returns a function that runs a command on a sandbox, and returns its result.
func runIn(t *testing.T, s *sandboxtest.Sandbox) func(args ...string) string {
	return func(args ...string) string {
		t.Helper()
		var stdout, stderr bytes.Buffer
		if status := Run(t.Context(), append(args, "--dir", s.Dir), strings.NewReader(""), &stdout, &stderr); status != 0 {
			t.Fatalf("%s %s: status %d: %s", args[0], args[1], status, &stderr)
		}
		return strings.TrimSpace(stdout.String())
	}
}

func TestACardsLifeByCommands(t *testing.T) {
	s, citizen := sandboxtest.New(t), sandbox.Citizens[7]
	sluier, file := runIn(t, s), filepath.Join(t.TempDir(), "card.json")
	id := sluier("issuer", "apply", "--bsn", citizen.BSN.Digits(), "--kind", "licence", "--officer", "42", "--evidence", "passport")
	sluier("issuer", "personalise", id, "--out", file)
	sluier("issuer", "hand-over", id)
	initial, own := s.Letter(citizen.BSN).Code, "11111"
	if initial == own {
		own = "22222"
	}
	sluier("card", "activate", "--card", file, "--pin", initial, "--new-pin", own, s.URL+"/card")

	sluier("issuer", "block", id)
	sluier("issuer", "send-unblock-code", id)
	if got := sluier("card", "unblock", "--card", file, "--pin", own, "--code", s.Letter(citizen.BSN).Code); !strings.Contains(got, "is active") {
		t.Errorf("unblocking ended in %q", got)
	}
	sluier("issuer", "send-puk", id)
	sluier("card", "unblock", "--card", file, "--puk", s.Letter(citizen.BSN).Code, "--new-pin", "33333")

	// A provider elsewhere, to which the redirect is not followed.
	p := s.NewProvider(1, saml.V3)
	url, _ := p.Request(sp.Request{})
	if got := sluier("card", "login", "--card", file, "--pin", "33333", url); !strings.HasPrefix(got, p.ACS+"?SAMLart=") {
		t.Errorf("the login ended at %q", got)
	}
	sluier("audit", "verify")
}

func TestCardTestRefusesALoginLink(t *testing.T) {
	s := sandboxtest.New(t)
	link := sandboxtest.NewVisitor(t).Go(s.URL+"/example/gemeente/login").Submit("door", "card").Text("link")
	var output bytes.Buffer
	status := Run(t.Context(), []string{"card", "test", "--dir", s.Dir, "--bsn", "999990019", link}, nil, &output, &output)
	if status != 1 || !strings.Contains(output.String(), "no test") {
		t.Errorf("status %d: %s", status, &output)
	}
}

func TestLoginThroughPcscdAndVpcd(t *testing.T) {
	s, citizen := sandboxtest.New(t), sandbox.Citizens[1]
	ctx, stop := context.WithCancel(context.Background())
	out, in := io.Pipe()
	done := make(chan int)
	go func() {
		status := Run(ctx, []string{"card", "serve", "--dir", s.Dir, "--bsn", citizen.BSN.Digits(), "--address", "127.0.0.1:0"}, nil, in, t.Output())
		in.Close()
		done <- status
	}()
	t.Cleanup(func() { // after that of pcscd
		if stop(); <-done != 0 {
			t.Error("card serve failed")
		}
	})
	entry := make([]byte, 4096)
	n, err := out.Read(entry)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("PCSCLITE_CSOCK_NAME", pcsctest.Start(t, string(entry[:n])))

	v := sandboxtest.NewVisitor(t).Go(s.URL+"/example/gemeente/login").Submit("door", "card")
	if v.Go(runIn(t, s)("card", "login", "--pin", citizen.PIN, v.Text("link"))); v.Text("bsn") != citizen.BSN.Digits() {
		t.Error(v.Main())
	}
}

func TestPINIsNotEchoed(t *testing.T) {
	s, citizen := sandboxtest.New(t), sandbox.Citizens[1]
	keyboard, tty, err := pty.Open()
	if err != nil {
		t.Skip("no pseudo-terminal:", err)
	}
	defer keyboard.Close()
	done := make(chan int, 1)
	go func() {
		done <- Run(t.Context(), []string{"card", "change-pin", "--card", s.Cards(citizen)[0].File}, tty, tty, tty)
		tty.Close()
	}()
	screen, seen := bufio.NewReader(keyboard), ""
	for _, keys := range []string{citizen.PIN, "24680", "24680"} {
		prompt, _ := screen.ReadString(':')
		seen += prompt
		if _, err := keyboard.WriteString(keys + "\r"); err != nil {
			t.Fatal(err)
		}
	}
	rest, _ := io.ReadAll(screen) // a closed terminal ends in an error
	if seen += string(rest); <-done != 0 || !strings.Contains(seen, "has its new PIN") || strings.Contains(seen, citizen.PIN) || strings.Contains(seen, "24680") {
		t.Errorf("the screen shows %q", seen)
	}
}

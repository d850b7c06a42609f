package cli

import (
	"bytes"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pki"
)

// auditFixture makes a scheme's folder with three records, and then runs tamper on its store.
func auditFixture(t *testing.T, tamper string) string {
	dir := t.TempDir()
	h := home.New(dir, "audit", time.Now, slog.New(slog.DiscardHandler))
	defer h.Close()
	log, err := audit.Open(t.Context(), h, audit.Config{Origin: "login.example/audit"})
	if err != nil {
		t.Fatal(err)
	}
	for i, e := range []api.AuditEvent{
		{ID: "first", Actor: "staff:1", Action: api.ActionCreate, Object: "file:1", Project: "case-12"},
		{ID: "second", Actor: "staff:2", Action: api.ActionRead, Object: "file:1"},
		{ID: "third", Actor: "staff:1", Action: api.ActionDelete, Object: "=1+1\x1b[2J"},
	} {
		e.Time = time.Date(2026, 3, 30+i, 12, 0, 0, 0, time.UTC)
		e.Kind, e.Application, e.Outcome = api.KindUserAction, "files", api.Success
		if err := log.Record(t.Context(), e); err != nil {
			t.Fatal(err)
		}
	}
	if tamper != "" {
		if _, err := h.Store().Exec(t.Context(), tamper); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestAudit(t *testing.T) {
	writer, err := pki.NewAuthority(pki.Subject{Name: "case files", From: time.Now(), Lifetime: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	certificate := filepath.Join(t.TempDir(), "writer.pem")
	if err := os.WriteFile(certificate, writer.CertificatePEM(), 0o600); err != nil {
		t.Fatal(err)
	}
	runScripts(t, "audit", "SOUND="+auditFixture(t, ""), "CERT="+certificate,
		"ALTERED="+auditFixture(t, `UPDATE records SET body = replace(body, 'staff:2', 'staff:3')`))
}

func TestAuditVerifyShowsProgressOnATerminal(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a pseudo-terminal")
	}
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer screen.Close()
	shown := make(chan []byte)
	go func() {
		all, _ := io.ReadAll(screen) // ends in an error when the terminal closes
		shown <- all
	}()
	status := Run(t.Context(), []string{"audit", "verify", "--dir", auditFixture(t, "")}, nil, io.Discard, terminal)
	terminal.Close()
	if got := <-shown; status != 0 || !bytes.Contains(got, []byte("Verifying")) {
		t.Errorf("status %d, and the terminal shows %q", status, got)
	}
}

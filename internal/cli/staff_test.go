package cli

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func TestStaffCommands(t *testing.T) {
	dir, certs := t.TempDir(), t.TempDir()
	xt.Check(t, scheme.Settings{URL: "https://127.0.0.1:1", BackchannelURL: "https://127.0.0.1:2"}.Save(dir))
	for i := range 3 {
		own, err := pki.NewAuthority(pki.Subject{Name: "Test", From: time.Now(), Lifetime: 1000 * time.Hour})
		xt.Check(t, err)
		xt.Check(t, os.WriteFile(filepath.Join(certs, fmt.Sprint(i, ".pem")), own.CertificatePEM(), 0o600))
	}
	runScripts(t, "staff", "DIR="+dir, "CERTS="+certs)
}

func TestTheCommandReplacesAStaffAdministratorWhoWasRemoved(t *testing.T) {
	s := sandboxtest.New(t)
	staff, err := s.Office.Roster().Members(t.Context())
	xt.Check(t, err)
	admin := staff[slices.IndexFunc(staff, func(m roster.Member) bool { return m.May(access.ManageStaff, s.Now()) })]
	add := []string{"add", "--name", "Next", "--cert", s.Manifest.EckID.ClientCert}
	for _, step := range []struct {
		args []string
		want int
	}{{add, 1}, {[]string{"remove", string(admin.ID)}, 0}, {add, 0}} {
		var output bytes.Buffer
		if got := Run(t.Context(), append([]string{"staff", "--dir", s.Dir}, step.args...), nil, &output, &output); got != step.want {
			t.Fatalf("%s: status %d: %s", step.args[0], got, &output)
		}
	}
}

package cli

import (
	"os"
	"path/filepath"
	"testing"

	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

func TestBackup(t *testing.T) {
	if postgres.Everywhere() {
		t.Skip("it starts from SQLite")
	}
	// As Notepad saves it.
	admin := filepath.Join(t.TempDir(), "admin.url")
	xt.Check(t, os.WriteFile(admin, []byte("\ufeff"+postgres.Shared(t).URL()+"\r\n"), 0o600))
	runScripts(t, "backup", "DIR="+sandboxtest.New(t).Dir, "ADMIN="+admin)
}

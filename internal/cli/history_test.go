package cli

import (
	"bytes"
	"strings"
	"testing"

	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestHistoryCommands(t *testing.T) {
	s := sandboxtest.New(t)
	t.Run("scripts", func(t *testing.T) { runScripts(t, "history", "DIR="+s.Dir) })

	_, err := s.Home("history").Store().Exec(t.Context(), "DELETE FROM logins WHERE level = 30")
	xt.Check(t, err)
	var stdout, stderr bytes.Buffer
	status := Run(t.Context(), []string{"history", "check", "--dir", s.Dir}, strings.NewReader(""), &stdout, &stderr)
	if status != 1 || stdout.String() != "2024-07-02: removed (logins: 1)\n" {
		t.Errorf("status %d: %s%s", status, &stdout, &stderr)
	}
}

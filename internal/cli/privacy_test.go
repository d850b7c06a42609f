package cli

import (
	"testing"

	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestPrivacyCommands(t *testing.T) {
	s := sandboxtest.New(t)
	for _, h := range s.Homes() {
		s.RunJobs(h.Name)
	}
	_, err := s.Home("status").Store().Exec(t.Context(), "UPDATE cards SET state = 'active' WHERE state = 'revoked'")
	xt.Check(t, err)
	t.Run("scripts", func(t *testing.T) { runScripts(t, "privacy", "DIR="+s.Dir) })
}

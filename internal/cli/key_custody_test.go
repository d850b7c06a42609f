package cli

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestKeyCustody(t *testing.T) {
	s := sandboxtest.New(t)
	runScripts(t, "custody", "DIR="+s.Dir, "OIN="+s.NewProvider(1, saml.V4).OIN.String())
}

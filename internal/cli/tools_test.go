package cli

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestToolsForProviders(t *testing.T) {
	s := sandboxtest.New(t)
	runScripts(t, "tools", "DIR="+s.Dir, "URL="+s.URL)
}

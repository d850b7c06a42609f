package cli

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestEckID(t *testing.T) { runScripts(t, "eckid", "DIR="+sandboxtest.New(t).Dir) }

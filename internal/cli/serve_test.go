package cli

import "testing"

func TestInitAndServe(t *testing.T) { runScripts(t, "serve") }

package cli

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sluier": func() { os.Exit(Main()) }})
}

// runScripts runs the scripts in testdata/folder, with env as NAME=value
// pairs. Besides testscript's own commands they have
//
//	status N sluier ARGS...
//
// which runs the program and demands exit status N.
func runScripts(t *testing.T, folder string, env ...string) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join(testpeer.Checkout(t), "internal", "cli", "testdata", folder),
		Setup: func(e *testscript.Env) error {
			e.Vars = append(e.Vars, env...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"status": exitStatus},
	})
}

func exitStatus(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); errors.As(err, &exit) {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}

func TestUsage(t *testing.T) { runScripts(t, "usage") }

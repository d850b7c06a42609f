package strain_test

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// inChild runs the test again in a process of its own, and reports whether this is that process.
func inChild(t *testing.T) bool {
	const marker = "SLUIER_TEST_CHILD"
	if os.Getenv(marker) != "" {
		return true
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), marker+"=1", "SLUIER_TEST_STORE=")
	out, err := child.CombinedOutput()
	if t.Logf("%s", out); err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("the child did not pass: %v", err)
	}
	return false
}

func limit(t *testing.T, resource int, to uint64) (lift func()) {
	var old syscall.Rlimit
	check(t, syscall.Getrlimit(resource, &old))
	check(t, syscall.Setrlimit(resource, &syscall.Rlimit{Cur: to, Max: old.Max}))
	lift = func() { check(t, syscall.Setrlimit(resource, &old)) }
	t.Cleanup(lift)
	return lift
}

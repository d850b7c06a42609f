// Package testpeer finds the independent programs and the outside test data
// that tests check Sluier against.
//
// On a developer's machine a missing peer skips the test. With CI=true it
// fails the test, so that a green run always means that the peers agreed.
package testpeer

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends a test whose peer is not on this machine.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing, and CI must have it", what)
	}
	t.Skipf("%s is missing", what)
}

// Program returns the path of a program on PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

// File returns path, which a system package should have installed.
func File(t testing.TB, path string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		Missing(t, path)
	}
	return path
}

// Vectors returns the path of a file or folder of outside test data, which
// lies in shared/vectors beside the checkout.
func Vectors(t testing.TB, name string) string {
	t.Helper()
	return File(t, filepath.Join(Checkout(t), "..", "shared", "vectors", filepath.FromSlash(name)))
}

// Checkout returns the folder that holds go.mod.
func Checkout(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("no go.mod above the working directory")
		}
		dir = parent
	}
}

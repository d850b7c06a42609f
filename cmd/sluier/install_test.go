package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// The binary alone, in an empty folder, serves a login and stops cleanly.
func TestTheBinaryNeedsNothingElse(t *testing.T) {
	dir := t.TempDir()
	program := filepath.Join(dir, "sluier.exe")
	if out, err := exec.Command("go", "build", "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	cmd := exec.CommandContext(t.Context(), program, "sandbox", "--port", "0")
	cmd.Dir, cmd.Stderr = dir, t.Output()
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	if line, err := bufio.NewReader(stdout).ReadString('\n'); !strings.Contains(line, "ready") {
		t.Fatalf("it printed %q, %v", line, err)
	}

	folder := filepath.Join(dir, "sluier-sandbox")
	manifest, err := sandbox.ReadManifest(folder)
	if err != nil {
		t.Fatal(err)
	}
	citizen := manifest.Citizens[0]
	v := sandboxtest.NewVisitor(t).Go(manifest.URL + "/example/gemeente/login").LogIn(citizen)
	if got := v.Text("bsn"); got != citizen.BSN.Digits() {
		t.Errorf("the example provider shows: %s", v.Main())
	}

	if runtime.GOOS == "windows" {
		return // it cannot send an interrupt
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Wait(); err != nil {
		t.Errorf("after an interrupt: %v", err)
	}
	if _, err := sandbox.ReadManifest(folder); err == nil {
		t.Error("the manifest outlives the sandbox")
	}
}

// Package pcsctest runs a real pcscd, with a vpcd reader, for one test.
//
// Each daemon gets a socket of its own, handed over as systemd would, and its
// reader calls free ports on loopback. So tests in any number of packages can
// run at once, also beside the system's pcscd. It needs Debian's packages pcscd
// and vsmartcard-vpcd, and the folder /run/pcscd unless the test runs as root.
package pcsctest

import (
	"bytes"
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/device/pcsc"
	"github.com/sluier-eid/sluier/internal/device/vpcd"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

// Insert puts the chip in a reader, and returns the socket for [pcsc.Connect]
// or for the variable PCSCLITE_CSOCK_NAME.
func Insert(t testing.TB, chip vpcd.Chip) string {
	t.Helper()
	listener, err := vpcd.Listen("127.0.0.1:0")
	must(t, err)
	served := make(chan error, 1)
	// The card must outlive the daemon, and t.Context ends before any cleanup.
	ctx, stop := context.WithCancel(context.Background())
	go func() { served <- listener.Serve(ctx, chip) }()
	t.Cleanup(func() {
		stop()
		must(t, <-served)
	})
	return Start(t, listener.ReaderConfig(vpcd.DebianDriver))
}

// Start runs pcscd for a card that is already being served, waits until it sees
// that card, and returns the socket.
func Start(t testing.TB, readerConfig string) string {
	t.Helper()
	program := testpeer.File(t, "/usr/sbin/pcscd")
	testpeer.File(t, vpcd.DebianDriver)
	if os.Geteuid() != 0 {
		testpeer.File(t, "/run/pcscd")
	}
	// The path of t.TempDir can be too long for a socket.
	dir, err := os.MkdirTemp("", "pcscd")
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	config, socket := filepath.Join(dir, "reader.conf"), filepath.Join(dir, "socket")
	must(t, os.WriteFile(config, []byte(readerConfig), 0o600))

	var output bytes.Buffer
	daemon := exec.Command("sh", "-c", `LISTEN_FDS=1 LISTEN_PID=$$ exec "$0" --foreground --config "$1"`, program, config)
	daemon.Dir, daemon.Stdout, daemon.Stderr = dir, &output, &output
	listening := listen(t, socket)
	daemon.ExtraFiles = []*os.File{listening}
	err = daemon.Start()
	listening.Close()
	must(t, err)
	t.Cleanup(func() {
		_ = daemon.Process.Kill()
		_ = daemon.Wait()
		if t.Failed() {
			t.Logf("pcscd said:\n%s", &output)
		}
	})
	awaitCard(t, socket)
	return socket
}

func listen(t testing.TB, socket string) *os.File {
	t.Helper()
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: socket})
	must(t, err)
	listener.SetUnlinkOnClose(false)
	defer listener.Close()
	file, err := listener.File()
	must(t, err)
	return file
}

// awaitCard polls, because pcscd itself polls the driver.
func awaitCard(t testing.TB, socket string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for poll := time.Tick(20 * time.Millisecond); ; <-poll {
		readers, err := pcsc.Readers(ctx, socket)
		must(t, err)
		if len(readers) > 0 && readers[0].HasCard {
			return
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Package sandboxtest runs a whole sandbox inside one of the project's tests,
// with a clock that the test can move and a log that it can read.
//
// With SLUIER_TEST_STORE=postgres every sandbox keeps its stores in PostgreSQL.
package sandboxtest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

// A Sandbox serves until its test ends.
type Sandbox struct {
	*sandbox.Sandbox

	t     testing.TB
	dir   string
	port  int
	ahead atomic.Int64
	log   lockedBuffer
	stop  func()
}

// New starts a sandbox on free ports.
func New(t testing.TB) *Sandbox {
	t.Helper()
	return newSandbox(t, postgres.Everywhere())
}

// NewOnSQLite is New for a test of that back end alone.
func NewOnSQLite(t testing.TB) *Sandbox {
	t.Helper()
	return newSandbox(t, false)
}

func newSandbox(t testing.TB, onPostgres bool) *Sandbox {
	t.Helper()
	s := &Sandbox{t: t, dir: t.TempDir()}
	files, err := template()
	if err != nil {
		t.Fatal(err)
	}
	writeAll(t, s.dir, files)
	if onPostgres {
		s.moveToPostgres()
	}
	s.start()
	t.Cleanup(func() { s.stop() })
	return s
}

// template returns the files of a new sandbox. Copying them spares each test
// the making of keys and password hashes.
var template = sync.OnceValues(func() (map[string][]byte, error) {
	dir, err := os.MkdirTemp("", "sluier-template")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	b, err := sandbox.Open(context.Background(), sandbox.Config{Dir: dir, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil, err
	}
	if err := b.Close(); err != nil {
		return nil, err
	}
	return readAll(dir)
})

func writeAll(t testing.TB, dir string, files map[string][]byte) {
	t.Helper()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

func readAll(dir string) (map[string][]byte, error) {
	files := map[string][]byte{}
	return files, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name], err = os.ReadFile(filepath.Join(dir, name))
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil // a temporary file
		}
		return err
	})
}

func (s *Sandbox) start() {
	s.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	var err error
	s.Sandbox, err = sandbox.Open(ctx, sandbox.Config{
		Dir: s.dir, Port: s.port,
		Log: slog.New(slog.NewTextHandler(io.MultiWriter(&s.log, s.t.Output()), &slog.HandlerOptions{Level: slog.LevelDebug})),
		Now: func() time.Time { return time.Now().Add(time.Duration(s.ahead.Load())) },
	})
	if err != nil {
		cancel()
		s.t.Fatal(err)
	}
	ready, done := make(chan struct{}), make(chan error, 1)
	go func() { done <- s.Serve(ctx, func() { close(ready) }) }()
	select {
	case <-ready:
	case err := <-done:
		cancel()
		s.t.Fatal(err)
	}
	s.stop = sync.OnceFunc(func() {
		cancel()
		if err := errors.Join(<-done, s.Close()); err != nil {
			s.t.Error(err)
		}
	})
}

// Restart stops the sandbox and starts it again from its files, on the same ports.
func (s *Sandbox) Restart() {
	s.t.Helper()
	s.WhileStopped(func() {})
}

// WhileStopped is Restart with something done in between.
func (s *Sandbox) WhileStopped(do func()) {
	s.t.Helper()
	s.stop()
	do()
	s.port = s.Port
	s.start()
}

// Advance moves the sandbox's clock ahead.
func (s *Sandbox) Advance(d time.Duration) { s.ahead.Add(int64(d)) }

// RunJobs runs a compartment's periodic jobs now.
func (s *Sandbox) RunJobs(compartment string) {
	s.t.Helper()
	if err := s.Home(compartment).RunOnce(s.t.Context()); err != nil {
		s.t.Fatal(err)
	}
}

// Files returns every byte that a compartment has on disk, journals included.
// Of a store in PostgreSQL it returns a dump.
func (s *Sandbox) Files(compartment string) map[string][]byte {
	s.t.Helper()
	files, err := readAll(filepath.Join(s.dir, compartment))
	if err != nil || len(files) == 0 {
		s.t.Fatalf("no files of %s: %v", compartment, err)
	}
	s.addDump(compartment, files)
	return files
}

// Logged returns all log output so far.
func (s *Sandbox) Logged() []byte {
	s.log.mu.Lock()
	defer s.log.mu.Unlock()
	return bytes.Clone(s.log.text.Bytes())
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

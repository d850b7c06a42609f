package postgres

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

var errMissing = errors.New("PostgreSQL is not installed")

// Without fsync a commit still survives the killing of the server.
var defaults = []string{"listen_addresses=''", "fsync=off", "max_connections=400", "shared_buffers=128MB", "max_locks_per_transaction=256", "dynamic_shared_memory_type=mmap"}

// The scripts wait for the end of their input, which comes at the latest when
// the test process exits.
const (
	serve = `exec 3<&0; "$@" & server=$!; (read _ <&3; kill -QUIT $server) & guard=$!; wait $server; kill $guard`
	sweep = `read _; for _ in 1 2 3 4 5 6 7 8 9 10; do [ -e "$1/data/postmaster.pid" ] && sleep 0.2; done; rm -rf "$1"`
)

// A Server is a running PostgreSQL.
type Server struct {
	dir, bin         string
	serving, sweeper *script
}

// URL returns the superuser's address. Other roles need their password.
func (s *Server) URL() string { return "postgres://postgres@/postgres?host=" + url.QueryEscape(s.dir) }

func newServer() (*Server, error) { return startServer(nil) }

func startServer(settings []string) (s *Server, err error) {
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		return nil, errMissing
	}
	s = &Server{bin: filepath.Dir(found[len(found)-1])}
	if s.dir, err = os.MkdirTemp("", "sluier-postgres"); err != nil {
		return nil, err
	}
	if s.sweeper, err = run(exec.Command("sh", "-c", sweep, "sh", s.dir)); err != nil {
		return nil, err
	}
	initdb, err := s.command(filepath.Join(s.bin, "initdb"), "-D", "data", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	if err != nil {
		return nil, err
	}
	if output, err := initdb.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("initdb: %w\n%s", err, output)
	}
	for file, lines := range map[string][]string{
		"pg_hba.conf":     {"local all postgres trust", "local all all scram-sha-256"},
		"postgresql.conf": slices.Concat(defaults, settings),
	} {
		if err := os.WriteFile(filepath.Join(s.dir, "data", file), []byte(strings.Join(lines, "\n")+"\n"), 0o600); err != nil {
			return nil, err
		}
	}
	return s, s.launch()
}

func (s *Server) command(program string, args ...string) (*exec.Cmd, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir = s.dir
	return cmd, unprivileged(cmd)
}

// launch tries again while the processes of a killed server are still leaving.
func (s *Server) launch() error {
	log, err := os.Create(filepath.Join(s.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	args := []string{"-c", serve, "sh", filepath.Join(s.bin, "postgres"), "-D", "data", "-k", s.dir}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if s.serving == nil || s.serving.hasEnded() {
			cmd, err := s.command("sh", args...)
			if err != nil {
				return err
			}
			cmd.Stderr = log
			if s.serving, err = run(cmd); err != nil {
				return err
			}
		}
		if s.exec("SELECT 1") == nil {
			return nil
		}
	}
	output, _ := os.ReadFile(log.Name())
	return fmt.Errorf("PostgreSQL did not start:\n%s", output)
}

// Kill ends the server with SIGKILL.
func (s *Server) Kill(t testing.TB) {
	t.Helper()
	file, err := os.ReadFile(filepath.Join(s.dir, "data", "postmaster.pid"))
	check(t, err)
	line, _, _ := strings.Cut(string(file), "\n")
	pid, err := strconv.Atoi(line)
	check(t, err)
	// Its sessions are processes of their own, which would go on answering for a while.
	for _, pid := range append([]int{pid}, childrenOf(pid)...) {
		process, err := os.FindProcess(pid)
		check(t, err)
		if err := process.Kill(); !errors.Is(err, os.ErrProcessDone) {
			check(t, err)
		}
	}
	<-s.serving.ended
}

func childrenOf(parent int) (children []int) {
	files, _ := filepath.Glob("/proc/[0-9]*/status") // fails only on a bad pattern
	for _, file := range files {
		status, _ := os.ReadFile(file) // empty if the process has just ended
		if strings.Contains(string(status), fmt.Sprintf("\nPPid:\t%d\n", parent)) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(file)))
			children = append(children, pid)
		}
	}
	return children
}

// Revive starts a killed server, and returns once it has recovered.
func (s *Server) Revive(t testing.TB) {
	t.Helper()
	check(t, s.launch())
}

func (s *Server) remove() {
	s.serving.end()
	s.sweeper.end()
}

type script struct {
	input io.Closer
	ended chan struct{}
}

func run(cmd *exec.Cmd) (*script, error) {
	input, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	s := &script{input, make(chan struct{})}
	go func() {
		_ = cmd.Wait() // the log says why
		close(s.ended)
	}()
	return s, nil
}

func (s *script) hasEnded() bool {
	select {
	case <-s.ended:
		return true
	default:
		return false
	}
}

func (s *script) end() {
	_ = s.input.Close() // Wait may have done so
	<-s.ended
}

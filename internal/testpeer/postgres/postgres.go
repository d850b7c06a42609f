// Package postgres starts the system's PostgreSQL for tests. A server listens
// on a socket in a private folder only, and ends with the test process, also
// when that crashes.
//
// Most tests call [URL], which costs milliseconds once the package's one server
// runs. A test that kills its server takes one of its own from [Start].
package postgres

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

// Everywhere reports whether SLUIER_TEST_STORE=postgres asks that the tests
// which would use SQLite use PostgreSQL.
func Everywhere() bool { return os.Getenv("SLUIER_TEST_STORE") == "postgres" }

var shared = sync.OnceValues(newServer)

// Shared returns the server that a package's tests have in common.
func Shared(t testing.TB) *Server {
	t.Helper()
	s, err := shared()
	check(t, err)
	return s
}

// Start returns a server for this test alone. Settings are like "fsync=on".
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	s, err := startServer(settings)
	check(t, err)
	t.Cleanup(s.remove)
	return s
}

// URL returns the address of an empty store on the shared server. It is a
// schema, which is far quicker to make than a database.
func URL(t testing.TB) string {
	t.Helper()
	s, schema := Shared(t), "test_"+strings.ToLower(rand.Text())
	check(t, s.exec("CREATE SCHEMA "+schema))
	return s.URL() + "&search_path=" + schema
}

func (s *Server) exec(statement string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, s.URL())
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statement)
	return errors.Join(err, conn.Close(ctx))
}

func check(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errMissing) {
		testpeer.Missing(t, "PostgreSQL")
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Package eckidtest runs the number service on loopback for a test, with one
// qualified supplier and two schools whose boards have accepted the terms.
package eckidtest

import (
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
)

// The fictional parties.
const (
	Supplier    eck.OIN   = "00000099000000001000"
	School      eck.BRIN  = "99AA"
	Board       eck.Board = "99001"
	OtherSchool eck.BRIN  = "99BB"
	OtherBoard  eck.Board = "99002"
)

// A Server is a running service.
type Server struct {
	*eckid.Service
	URL       string
	Dir       string // holds the compartment's folder, and ca.pem
	Home      *home.Home
	Clock     *hometest.Clock
	Audit     *apitest.Audit
	Authority pki.Credential
	Supplier  pki.Credential

	t      testing.TB
	config eckid.Config
	routes atomic.Pointer[http.ServeMux]
}

// Start starts a server, which stops with the test.
func Start(t testing.TB, config eckid.Config) *Server {
	s := &Server{t: t, Dir: t.TempDir(), Clock: hometest.NewClock(), Audit: new(apitest.Audit), config: config}
	var err error
	s.Authority, err = pki.NewAuthority(pki.Subject{Name: "Test authority", From: s.Clock.Now(), Lifetime: 1000 * 24 * time.Hour})
	s.must(err)
	s.config.ClientCAs = []string{filepath.Join(s.Dir, "ca.pem")}
	s.must(os.WriteFile(s.config.ClientCAs[0], s.Authority.CertificatePEM(), 0o600))
	s.Supplier = s.Issue(Supplier)
	if postgres.Everywhere() {
		hometest.OnPostgres(t, home.At(s.Dir, "eckid"))
	}
	s.Restart(s.Audit)
	t.Cleanup(func() { s.must(s.Home.Close()) })

	s.must(s.SetSupplier(t.Context(), api.EckSupplierChange{Supplier: api.EckSupplier{OIN: Supplier, Name: "Test supplier", Qualified: true}}))
	_, err = s.Import(t.Context(), eckid.Import{AcceptTerms: true, Register: eckid.Register{
		Boards:  map[eck.Board]string{Board: "Test board", OtherBoard: "Other board"},
		Schools: map[eck.BRIN]eckid.School{School: {Name: "Test school", Board: Board}, OtherSchool: {Name: "Other school", Board: OtherBoard}},
	}})
	s.must(err)

	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.routes.Load().ServeHTTP(w, r) }))
	server.TLS = &tls.Config{Certificates: []tls.Certificate{s.Issue("", "127.0.0.1").TLS()}, ClientAuth: tls.RequestClientCert}
	server.StartTLS()
	t.Cleanup(server.Close)
	s.URL = server.URL + eck.Path
	return s
}

// Restart opens the compartment anew on the same files, with an audit log.
func (s *Server) Restart(audit api.Audit) {
	if s.Home != nil {
		s.must(s.Home.Close())
	}
	s.Home = home.New(s.Dir, "eckid", s.Clock.Now, slog.New(slog.NewTextHandler(s.t.Output(), nil)))
	var err error
	s.Service, err = eckid.Open(s.t.Context(), s.Home, s.config, audit)
	s.must(err)
	mux := http.NewServeMux()
	s.BackRoutes(mux)
	s.routes.Store(mux)
}

// Issue has the trusted authority make a credential that lasts 100 days.
func (s *Server) Issue(oin eck.OIN, hosts ...string) pki.Credential {
	c, err := s.Authority.Issue(pki.Subject{Name: "Test party", OIN: string(oin), Hosts: hosts, From: s.Clock.Now(), Lifetime: 100 * 24 * time.Hour})
	s.must(err)
	return c
}

// TLS returns the settings to connect with, using the credentials given.
func (s *Server) TLS(credentials ...pki.Credential) *tls.Config {
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AddCert(s.Authority.Certificate)
	for _, c := range credentials {
		config.Certificates = append(config.Certificates, c.TLS())
	}
	return config
}

// Client returns the supplier's client for a school.
func (s *Server) Client(school eck.BRIN) *client.Client {
	c, err := client.NewClient(client.Config{URL: s.URL, School: string(school), TLS: s.TLS(s.Supplier)})
	s.must(err)
	return c
}

func (s *Server) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

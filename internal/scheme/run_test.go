package scheme_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/scheme"
)

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	xt.Check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// running serves until the test ends.
func running(t *testing.T, config scheme.Config) *scheme.Scheme {
	s, err := scheme.Prepare(config)
	xt.Check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	ready, done := make(chan struct{}), make(chan error, 1)
	go func() { done <- errors.Join(s.Run(ctx, func() { close(ready) }), s.Close()) }()
	select {
	case <-ready:
		t.Cleanup(func() { stop(); xt.Check(t, <-done) })
	case err := <-done:
		stop()
		t.Fatal(err)
	}
	return s
}

func clientOf(t *testing.T, config scheme.Config) *http.Client {
	file := filepath.Join(config.Dir, scheme.AuthorityFolder, "secrets", "authority.pem")
	authority, err := tls.LoadX509KeyPair(file, file)
	xt.Check(t, err)
	client := pki.Client(authority.Leaf)
	t.Cleanup(client.CloseIdleConnections)
	return client
}

func TestTheNumberServiceAlone(t *testing.T) {
	config := create(t, scheme.Plan{Compartments: []wire.Compartment{wire.EckID}, EckEnvironment: api.EckInQualification})
	address := freeAddress(t)
	for _, c := range []wire.Compartment{wire.Audit, wire.EckID} {
		rewrite(t, scheme.SettingsFile(config.Dir, c), `\[calls\]\nlisten = .*`, "[calls]\nlisten = '127.0.0.1:0'")
		rewrite(t, scheme.SettingsFile(config.Dir, c), `\[backchannel\]\nlisten = .*`, fmt.Sprintf("[backchannel]\nlisten = %q", address))
	}
	s := running(t, config)
	if !slices.Equal(s.Here, []wire.Compartment{wire.Audit, wire.EckID}) {
		t.Errorf("it runs %v", s.Here)
	}
	response, err := clientOf(t, config).Get("https://" + address + eck.Path + "?wsdl")
	xt.Check(t, err)
	if response.Body.Close(); response.StatusCode == http.StatusNotFound {
		t.Error("the service is not there")
	}
	supplier := api.EckSupplier{OIN: "00000099000000900000", Name: "Test", Qualified: true}
	xt.Check(t, s.EckID.SetSupplier(t.Context(), api.EckSupplierChange{Actor: "staff:1", Supplier: supplier}))
	if q, err := s.EckID.Qualification(t.Context(), supplier.OIN); err != nil || q.Environment != api.EckInQualification {
		t.Error(q.Environment, err)
	}
}

func TestAllInOneBehindAProxy(t *testing.T) {
	config, address := create(t, scheme.Plan{}), freeAddress(t)
	settings := scheme.SettingsFile(config.Dir, wire.Gateway)
	rewrite(t, settings, `\[pages\]\nlisten = .*`, fmt.Sprintf("[pages]\nlisten = %q\ntls = true", address))
	rewrite(t, settings, `\[backchannel\]\nlisten = .*`, "[backchannel]\nlisten = '127.0.0.1:0'")
	s, began := running(t, config), time.Now()

	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "https://"+address+"/saml/idp/request_authentication", strings.NewReader("SAMLRequest=junk"))
	xt.Check(t, err)
	request.Header = http.Header{"X-Forwarded-For": {"198.51.100.7"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	response, err := clientOf(t, config).Do(request)
	xt.Check(t, err)
	response.Body.Close()

	reader := api.AuditUser{Actor: "staff:1"}
	page, err := s.Audit.Search(t.Context(), api.AuditSearch{Reader: reader, Filter: api.AuditFilter{Kind: api.KindIncident, From: began.Add(-time.Second)}})
	if err != nil || len(page.Records) != 1 {
		t.Fatal(page.Records, err)
	}
	from, err := s.Audit.RevealAddress(t.Context(), api.AuditReveal{Reader: reader, Approver: "staff:2", ID: page.Records[0].ID, Reason: "A test."})
	if err != nil || from.String() != "198.51.100.7" {
		t.Error(from, err)
	}
}

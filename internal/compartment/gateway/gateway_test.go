package gateway_test

import (
	"errors"
	"net/url"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// The gateway is tested as providers and browsers meet it, inside a sandbox.

const (
	annaAtBasis = "bsn=999990019; level=basis"
	annaAtHoog  = "bsn=999990019; level=hoog"
	classes     = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
	classBasis  = classes + "PasswordProtectedTransport"
	serviceA    = "aaaaaaaa-0000-4000-8000-000000000001"
	serviceB    = "bbbbbbbb-0000-4000-8000-000000000002"
)

var (
	anna     = sandbox.Citizens[0]
	dialects = []saml.Dialect{saml.V3, saml.V4}
)

func receives(identifier api.Identifier) func(*sandboxtest.Provider) {
	return func(p *sandboxtest.Provider) { p.Identifier = identifier }
}

func mustURL(t *testing.T, text string) *url.URL {
	t.Helper()
	u, err := url.Parse(text)
	xt.Check(t, err)
	return u
}

func parse(t *testing.T, document []byte) *etree.Document {
	t.Helper()
	d := etree.NewDocument()
	xt.Check(t, d.ReadFromBytes(document))
	return d
}

func resolve(t *testing.T, s *sandboxtest.Sandbox, p *sandboxtest.Provider, artifact string) sandboxtest.Reply {
	t.Helper()
	_, envelope, err := p.ArtifactResolve(artifact, s.Now())
	xt.Check(t, err)
	return p.Send(soap.ContentType, envelope)
}

// statusIn returns the codes of the ArtifactResponse, and then those of the Response in it.
func statusIn(t *testing.T, reply sandboxtest.Reply) string {
	t.Helper()
	d := parse(t, reply.Body)
	var statuses []string
	for _, carrier := range []string{"//ArtifactResponse", "//Response"} {
		var codes []string
		for code := d.FindElement(carrier + "/Status/StatusCode"); code != nil; code = code.SelectElement("StatusCode") {
			codes = append(codes, strings.TrimPrefix(code.SelectAttrValue("Value", ""), "urn:oasis:names:tc:SAML:2.0:status:"))
		}
		statuses = append(statuses, strings.Join(codes, "/"))
	}
	status := strings.TrimSpace(strings.Join(statuses, " "))
	if hasAssertion := d.FindElement("//Assertion") != nil; hasAssertion != (status == "Success Success") {
		t.Errorf("status %q, with an assertion: %t", status, hasAssertion)
	}
	return status
}

// outcome describes how a login ended, as "Success" or its status.
func outcome(_ *sp.Login, err error) string {
	var failure *sp.StatusError
	switch {
	case errors.As(err, &failure):
		return failure.Status.String()
	case err != nil:
		return err.Error()
	}
	return "Success"
}

func wantOutcome(t *testing.T, what, got, want string) {
	t.Helper()
	if !strings.HasPrefix(got, want) {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

// redeem plays a means that ends its part for the visitor, who is on its page.
func redeem(t *testing.T, s *sandboxtest.Sandbox, v *sandboxtest.Visitor, r api.Redemption) (string, error) {
	t.Helper()
	r.Ticket = token.Token(v.URL.Query().Get("ticket"))
	return s.Gateway.Redeem(t.Context(), r)
}

package saml_test

import (
	"encoding/base64"
	"errors"
	"net/url"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

const (
	idpID   = "https://idp.test/saml/idp/metadata"
	dvID    = "urn:nl-eid-gdi:1.0:DV:00000009999999990000:entities:9001"
	lcID    = "urn:nl-eid-gdi:1.0:LC:00000009999999991000:entities:9001"
	adID    = "urn:nl-eid-gdi:1.0:AD:00000009999999992000:entities:9001"
	acs     = "https://sp.test/acs?tenant=a&b=c"
	acs7    = "https://sp.test/seven"
	service = "0a1b2c3d-0000-4000-8000-00000000000f"

	namespaces = ` xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"`
)

var (
	now       = xt.Now
	locations = saml.Locations{Login: "https://idp.test/login", Resolve: "https://back.idp.test/resolve", Logout: "https://idp.test/logout"}
	reply     = saml.Reply{RequestID: "_request", ACS: acs}
)

func newIDP(t testing.TB, d saml.Dialect) saml.IdP {
	return saml.IdP{Sender: saml.Sender{EntityID: idpID, Signer: xt.NewParty(t, "idp").Signer}, Dialect: d}
}

func newDV(t testing.TB) *saml.Provider {
	certificate := xt.NewParty(t, "sp").Certificate()
	certificate.KeyName = "the provider's own name"
	return &saml.Provider{
		EntityID:   dvID,
		Signing:    xt.NewParty(t, "sp").Certificates(),
		Encryption: []xmlsec.Certificate{certificate},
		ACS:        []saml.Endpoint{{Location: acs7, Index: 7}, {Location: acs, Index: 1, Default: true}},
		Services:   []saml.Service{{Index: 1, UUID: service}},
	}
}

func newLC(t testing.TB) *saml.Provider {
	lc := newDV(t)
	lc.EntityID, lc.Services, lc.Clients = lcID, nil, []saml.Provider{*newDV(t)}
	return lc
}

// messageXML writes a message by hand, so that tests do not lean on Draft.
func messageXML(tag, issuer, attributes, content string) string {
	return `<samlp:` + tag + namespaces + ` ID="_a" Version="2.0" IssueInstant="` + now.UTC().Format(time.RFC3339) + `" ` + attributes +
		`><saml:Issuer>` + issuer + `</saml:Issuer>` + content + `</samlp:` + tag + `>`
}

func encode(data string) string { return base64.StdEncoding.EncodeToString([]byte(data)) }

// post signs document as the provider, and delivers it by POST.
func post(t testing.TB, document string) *saml.Message {
	t.Helper()
	root, err := xmlsec.Parse([]byte(document), xmlsec.MessageLimits)
	xt.Check(t, err)
	xt.Check(t, xt.NewParty(t, "sp").Sign(root))
	m, err := saml.ReadPOST(url.Values{"SAMLRequest": {encode(string(xmlsec.Marshal(root)))}})
	xt.Check(t, err)
	return m
}

// wantRefusal returns nil if cause is empty, and then err must be nil too.
func wantRefusal(t testing.TB, err error, kind saml.RefusalKind, cause string) *saml.Refusal {
	t.Helper()
	xt.WantError(t, err, cause)
	refusal, ok := errors.AsType[*saml.Refusal](err)
	if err != nil && (!ok || refusal.Kind != kind) {
		t.Fatalf("got %#v, want a refusal as %v", err, kind)
	}
	return refusal
}

func mustURL(t testing.TB, text string) *url.URL {
	t.Helper()
	u, err := url.Parse(text)
	xt.Check(t, err)
	return u
}

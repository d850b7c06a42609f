package saml_test

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

const (
	class       = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
	destination = `Destination="https://idp.test/login" `
	byArtifact  = ` ProtocolBinding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact"`
)

func level(comparison, uri string) string {
	return `<samlp:RequestedAuthnContext Comparison="` + comparison + `"><saml:AuthnContextClassRef>` + uri + `</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>`
}

var midden = level("minimum", class+"MobileTwoFactorContract")

func extensions(audience, uuid string) string {
	attribute := func(name, value string) string {
		return `<saml:Attribute Name="urn:nl-eid-gdi:1.0:` + name + `"><saml:AttributeValue>` + value + `</saml:AttributeValue></saml:Attribute>`
	}
	return `<samlp:Extensions>` + attribute("IntendedAudience", audience) + attribute("ServiceUUID", uuid) + `</samlp:Extensions>`
}

func ask(t testing.TB, d saml.Dialect, p *saml.Provider, attributes, content string) (*saml.AuthnRequest, error) {
	t.Helper()
	return post(t, messageXML("AuthnRequest", p.EntityID, attributes, content)).AuthnRequest(d, p, p.Expect(now, locations.Login))
}

func TestAuthnRequestRules(t *testing.T) {
	for _, tt := range []struct{ name, attributes, content, acs, refusal string }{
		{name: "default ACS"},
		{name: "index is a value, not a position", attributes: `AssertionConsumerServiceIndex="7"`, acs: acs7},
		{name: "URL with binding", attributes: `AssertionConsumerServiceURL="` + acs7 + `"` + byArtifact, acs: acs7},
		{name: "unknown index", attributes: `AssertionConsumerServiceIndex="0"`, refusal: "index 0"},
		{name: "negative index", attributes: `AssertionConsumerServiceIndex="-1"`, refusal: "write a number"},
		{name: "near-miss URL", attributes: `AssertionConsumerServiceURL="` + acs7 + `/"`, refusal: "match exactly"},
		{name: "long URL", attributes: `AssertionConsumerServiceURL="` + strings.Repeat("x", 9000) + `"`, refusal: "match exactly"},
		{name: "index and URL", attributes: `AssertionConsumerServiceIndex="1" AssertionConsumerServiceURL="https://other.test/"`, refusal: "excludes"},
		{name: "index and binding", attributes: `AssertionConsumerServiceIndex="1"` + byArtifact, refusal: "excludes"},
		{name: "answer by POST", attributes: `ProtocolBinding="` + string(saml.BindingPOST) + `"`, refusal: "HTTP-Artifact only"},
		{name: "not passive", attributes: `IsPassive="false"`},
		{name: "passive", attributes: `IsPassive="1"`, refusal: "IsPassive"},
		{name: "bad boolean", attributes: `ForceAuthn="yes"`, refusal: `"true" or "false"`},
		{name: "subject", content: `<saml:Subject/>`, refusal: "Subject"},
		{name: "conditions", content: `<saml:Conditions/>`, refusal: "Conditions"},
		{name: "two contexts", content: midden, refusal: "only one"},
	} {
		for d, nested := range map[saml.Dialect]saml.StatusCode{saml.V3: saml.RequestDenied, saml.V4: saml.RequestUnsupported} {
			t.Run(tt.name, func(t *testing.T) {
				request, err := ask(t, d, newDV(t), destination+tt.attributes, tt.content+midden)
				want := saml.Reply{RequestID: "_a", ACS: cmp.Or(tt.acs, acs)}
				if refusal := wantRefusal(t, err, saml.Invalid, tt.refusal); refusal == nil {
					if request.Reply() != want {
						t.Errorf("got %+v, want %+v", request.Reply(), want)
					}
				} else if refusal.Reply != want || refusal.Status.Code != saml.Requester || refusal.Status.Nested != nested {
					t.Errorf("got %+v with %v", refusal.Reply, refusal.Status)
				}
			})
		}
	}
}

func TestAuthnRequestHeader(t *testing.T) {
	for _, tt := range []struct {
		name, old, with string
		later           time.Duration
		kind            saml.RefusalKind
		refusal         string
	}{
		{name: "clock a little ahead", later: -time.Minute},
		{name: "fractions and no zone", old: `Z"`, with: `.123"`},
		{name: "future", later: -3 * time.Minute, kind: saml.Invalid, refusal: "in the future"},
		{name: "stale", later: 16 * time.Minute, kind: saml.Invalid, refusal: "15 minutes ago"},
		{name: "no time", old: `Z"`, with: ` CET"`, kind: saml.Invalid, refusal: "not a time"},
		{name: "version", old: `"2.0"`, with: `"1.1"`, kind: saml.Invalid, refusal: "Version"},
		{name: "long ID", old: `"_a"`, with: `"` + strings.Repeat("a", 257) + `"`, kind: saml.Invalid, refusal: "ID"},
		{name: "other destination", old: "idp.test/login", with: "other.test/login", kind: saml.Invalid, refusal: "Destination is"},
		{name: "no destination", old: destination, kind: saml.Invalid, refusal: "Destination is missing"},
		{name: "other issuer", old: dvID, with: lcID, kind: saml.BadSignature, refusal: "signing key is that of"},
		{name: "other message", old: "AuthnRequest", with: "LogoutRequest", kind: saml.Unreadable, refusal: "takes AuthnRequest"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			p := newDV(t)
			m := post(t, strings.ReplaceAll(messageXML("AuthnRequest", dvID, destination, ""), tt.old, tt.with))
			_, err := m.AuthnRequest(saml.V4, p, p.Expect(now.Add(tt.later), locations.Login))
			_ = wantRefusal(t, err, tt.kind, tt.refusal)
		})
	}
}

func TestRequestedLevel(t *testing.T) {
	all := []assurance.Level{assurance.Basis, assurance.Midden, assurance.Substantieel, assurance.Hoog}
	for _, tt := range []struct {
		dialect          saml.Dialect
		context, refusal string
		accepts          []assurance.Level
	}{
		{saml.V3, level("minimum", class+"PasswordProtectedTransport"), "", all},
		{saml.V3, midden, "", all[1:]},
		{saml.V3, level("maximum", class+"Smartcard"), "", all[2:]},
		{saml.V3, level("exact", class+"Smartcard"), "", all[2:3]},
		{saml.V3, level("", class+"Smartcard"), "", all[2:3]},
		{saml.V3, level("better", class+"Smartcard"), "", all[3:]},
		{saml.V3, level("better", class+"SmartcardPKI"), "no level is better", nil},
		{saml.V3, level("least", class+"Smartcard"), "Comparison", nil},
		{saml.V3, level("minimum", class+"Password"), "not a level", nil},
		{saml.V3, "", "RequestedAuthnContext is missing", nil},
		{saml.V4, "", "", all},
		{saml.V4, level("exact", class+"MobileTwoFactorContract"), "", all[1:]},
		{saml.V4, level("minimum", "http://eID.logius.nl/LoA/basic"), "", all},
		{saml.V4, level("minimum", "http://eidas.europa.eu/LoA/low"), "", all[1:]},
		{saml.V4, level("minimum", "http://eidas.europa.eu/LoA/substantial"), "", all[2:]},
		{saml.V4, level("minimum", "http://eidas.europa.eu/LoA/high"), "", all[3:]},
	} {
		request, err := ask(t, tt.dialect, newDV(t), destination, tt.context)
		if wantRefusal(t, err, saml.Invalid, tt.refusal) != nil {
			continue
		}
		for _, l := range append(all, 0) {
			if got := request.Level.Accepts(l); got != slices.Contains(tt.accepts, l) {
				t.Errorf("%d.x, %s: accepts %v is %v", tt.dialect, tt.context, l, got)
			}
		}
	}
}

func TestRequestedService(t *testing.T) {
	dv, lc := newDV(t), newLC(t)
	const byIndex = `AttributeConsumingServiceIndex="1"`
	for _, tt := range []struct {
		name                         string
		provider                     *saml.Provider
		attributes, content, refusal string
	}{
		{"by index", dv, byIndex, "", ""},
		{"by default", dv, "", "", ""},
		{"by extensions", dv, "", extensions(dvID, strings.ToUpper(service)), ""},
		{"LC, with children out of order", lc, "", midden + extensions(dvID, service), ""},
		{"both ways", dv, byIndex, extensions(dvID, service), "one of the two"},
		{"unknown index", dv, `AttributeConsumingServiceIndex="2"`, "", "index 2"},
		{"no UUID", dv, "", extensions(dvID, "parking"), "not a UUID"},
		{"half the extensions", dv, "", extensions("", service), "Extensions must hold"},
		{"DV for another", dv, "", extensions(lcID, service), "IntendedAudience"},
		{"LC for itself", lc, "", extensions(lcID, service), "IntendedAudience"},
		{"LC for a stranger", lc, "", extensions(dvID[:len(dvID)-1]+"2", service), "IntendedAudience"},
		{"LC by index", lc, byIndex, "", "Extensions must hold"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			request, err := ask(t, saml.V4, tt.provider, destination+tt.attributes, tt.content)
			if wantRefusal(t, err, saml.Invalid, tt.refusal) == nil && (request.Audience != dvID || request.ServiceUUID != service) {
				t.Errorf("got %+v", request)
			}
		})
	}
}

func TestScoping(t *testing.T) {
	request, err := ask(t, saml.V4, newDV(t), destination+`ForceAuthn="true"`,
		`<samlp:Scoping><samlp:IDPList><samlp:IDPEntry ProviderID="a"/><samlp:IDPEntry ProviderID="b"/></samlp:IDPList><samlp:RequesterID>c</samlp:RequesterID></samlp:Scoping>`)
	xt.Check(t, err)
	if !slices.Equal(request.IDPList, []string{"a", "b"}) || !slices.Equal(request.RequesterIDs, []string{"c"}) || !request.ForceAuthn {
		t.Errorf("got %+v", request)
	}
}

// The fuzzer's message is signed, so that it reaches the rules.
func FuzzSignedMessage(f *testing.F) {
	f.Add(messageXML("AuthnRequest", dvID, destination+`AssertionConsumerServiceIndex="7"`, midden+extensions(dvID, service)))
	f.Add(messageXML("LogoutRequest", dvID, "", "<saml:NameID>a</saml:NameID>"))
	f.Add(messageXML("LogoutResponse", dvID, `InResponseTo="_b"`, `<samlp:Status><samlp:StatusCode Value="a"/></samlp:Status>`))
	f.Add(messageXML("ArtifactResolve", dvID, "", "<samlp:Artifact>"+saml.NewArtifact(idpID).Encode()+"</samlp:Artifact>"))
	p, signer := newDV(f), xt.NewParty(f, "sp")
	e := p.Expect(now, locations.Login)
	f.Fuzz(func(t *testing.T, document string) {
		root, err := xmlsec.Parse([]byte(document), xmlsec.MessageLimits)
		if err != nil || signer.Sign(root) != nil {
			return
		}
		m, err := saml.ReadSOAP(soap.Marshal(root))
		if err != nil {
			return
		}
		request, loginErr := m.AuthnRequest(saml.V4, p, e)
		if loginErr == nil && request.ACS != acs && request.ACS != acs7 {
			t.Errorf("the artifact would go to %q", request.ACS)
		}
		_, logoutErr := m.LogoutRequest(e)
		_, responseErr := m.LogoutResponse("_b", e)
		_, resolveErr := m.ArtifactResolve(e)
		for _, err := range []error{loginErr, logoutErr, responseErr, resolveErr} {
			if _, ok := errors.AsType[*saml.Refusal](err); err != nil && (!ok || len(err.Error()) > 4000) {
				t.Errorf("not a short refusal: %v", err)
			}
		}
	})
}

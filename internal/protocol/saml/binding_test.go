package saml_test

import (
	"bytes"
	"compress/flate"
	"crypto"
	"crypto/rsa"
	"errors"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func deflated(t testing.TB, document string) string {
	var buf bytes.Buffer
	w, err := flate.NewWriter(&buf, flate.BestCompression)
	xt.Check(t, err)
	_, err = w.Write([]byte(document))
	xt.Check(t, errors.Join(err, w.Close()))
	return "SAMLRequest=" + url.QueryEscape(encode(buf.String()))
}

func signQuery(t testing.TB, party string, hash crypto.Hash, query string) string {
	query += "&SigAlg=" + url.QueryEscape(map[crypto.Hash]string{
		crypto.SHA1:   "http://www.w3.org/2000/09/xmldsig#rsa-sha1",
		crypto.SHA256: "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
	}[hash])
	h := hash.New()
	h.Write([]byte(query))
	signature, err := rsa.SignPKCS1v15(nil, xt.NewParty(t, party).Key, hash, h.Sum(nil))
	xt.Check(t, err)
	return query + "&Signature=" + url.QueryEscape(encode(string(signature)))
}

func TestRedirect(t *testing.T) {
	request := deflated(t, messageXML("AuthnRequest", dvID, "", midden))
	sign := func(query string) string { return signQuery(t, "sp", crypto.SHA256, query) }
	signed := sign(request + "&RelayState=a")
	reversed := strings.Split(signed, "&")
	slices.Reverse(reversed)
	long := strings.Repeat("r", 2048)

	for _, tt := range []struct {
		name, query, relayState string
		sha1                    bool
		kind                    saml.RefusalKind
		refusal                 string
	}{
		{name: "no RelayState", query: sign(request)},
		{name: "empty RelayState", query: sign(request + "&RelayState=")},
		{name: "the sender's own encoding", query: sign(request + "&RelayState=%2f%61+b%20;%ff"), relayState: "/a b ;\xff"},
		{name: "longest RelayState", query: sign(request + "&RelayState=" + long), relayState: long},
		{name: "other order, other parameters", query: "lang=nl&" + strings.Join(reversed, "&"), relayState: "a"},
		{name: "SHA-1 allowed", query: signQuery(t, "sp", crypto.SHA1, request), sha1: true},
		{name: "SHA-1", query: signQuery(t, "sp", crypto.SHA1, request), kind: saml.BadSignature, refusal: "SHA-1"},
		{name: "unsigned", query: request, kind: saml.BadSignature, refusal: "not signed"},
		{name: "no SigAlg", query: request + "&Signature=AAAA", kind: saml.BadSignature, refusal: "not supported"},
		{name: "another's key", query: signQuery(t, "idp", crypto.SHA256, request), kind: saml.BadSignature, refusal: "does not match"},
		{name: "RelayState changed", query: xt.Replace(t, signed, "State=a", "State=b"), kind: saml.BadSignature, refusal: "does not match"},
		{name: "RelayState added", query: sign(request) + "&RelayState=a", kind: saml.BadSignature, refusal: "does not match"},
		{name: "RelayState too long", query: sign(request + "&RelayState=r" + long), kind: saml.Unreadable, refusal: "2049 bytes"},
		{name: "repeated", query: signed + "&" + request, kind: saml.Unreadable, refusal: "repeated"},
		{name: "repeated in disguise", query: signed + "&%52elayState=b", kind: saml.Unreadable, refusal: "repeated"},
		{name: "request and response", query: signed + "&SAMLResponse=AAAA", kind: saml.Unreadable, refusal: "exactly one"},
		{name: "nothing", kind: saml.Unreadable, refusal: "exactly one"},
		{name: "broken escape", query: "SAMLRequest=%zz", kind: saml.Unreadable, refusal: "percent escape"},
		{name: "no base64", query: "SAMLRequest=%3Ca%3E", kind: saml.Unreadable, refusal: "not base64"},
		{name: "not deflated", query: "SAMLRequest=" + encode("<samlp:AuthnRequest/>"), kind: saml.Unreadable, refusal: "raw DEFLATE"},
		{name: "deflate bomb", query: deflated(t, strings.Repeat(" ", 8<<20)), kind: saml.Unreadable, refusal: "limit of 256 KiB"},
		{name: "long query", query: strings.Repeat("&", 40<<10), kind: saml.Unreadable, refusal: "longer than"},
		{name: "DTD", query: deflated(t, "<!DOCTYPE a><a/>"), kind: saml.Unreadable, refusal: "DTD"},
		{name: "not SAML", query: deflated(t, "<AuthnRequest/>"), kind: saml.Unreadable, refusal: "namespace"},
		{name: "no issuer", query: deflated(t, messageXML("AuthnRequest", "", "", "")), kind: saml.Unreadable, refusal: "Issuer"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			p := newDV(t)
			e := p.Expect(now)
			e.AllowSHA1 = tt.sha1
			m, err := saml.ReadRedirect(tt.query)
			if err == nil {
				_, err = m.AuthnRequest(saml.V3, p, e)
			}
			if wantRefusal(t, err, tt.kind, tt.refusal) == nil && (m.RelayState() != tt.relayState || m.ClaimedIssuer() != dvID) {
				t.Errorf("got %v with RelayState %q", m, m.RelayState())
			}
		})
	}
}

func TestPOST(t *testing.T) {
	p := newDV(t)
	signed := encode(xt.NewParty(t, "sp").PeerSign(t, messageXML("AuthnRequest", dvID, "", xt.Template+midden), "AuthnRequest"))
	for _, tt := range []struct {
		name    string
		values  []string
		kind    saml.RefusalKind
		refusal string
	}{
		{name: "signed by xmlsec1", values: []string{signed}},
		{name: "base64 in lines", values: []string{signed[:76] + "\r\n" + signed[76:]}},
		{"repeated", []string{signed, signed}, saml.Unreadable, "repeated"},
		{"deflated", []string{encode("\x7d\x90")}, saml.Unreadable, "not deflated"},
		{"too large", []string{strings.Repeat("A", 1<<20)}, saml.Unreadable, "limit"},
		{"unsigned", []string{encode(messageXML("AuthnRequest", dvID, "", midden))}, saml.BadSignature, "not signed"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			m, err := saml.ReadPOST(url.Values{"SAMLRequest": tt.values})
			if err == nil {
				_, err = m.AuthnRequest(saml.V3, p, p.Expect(now))
			}
			_ = wantRefusal(t, err, tt.kind, tt.refusal)
		})
	}
}

func TestArtifactResolve(t *testing.T) {
	const soap11, soap12 = "http://schemas.xmlsoap.org/soap/envelope/", "http://www.w3.org/2003/05/soap-envelope"
	p, artifact := newDV(t), saml.NewArtifact(idpID)
	for _, tt := range []struct{ name, version, attributes, artifact, refusal string }{
		{"SOAP 1.1 without Destination", soap11, "", artifact.Encode(), ""},
		{"SOAP 1.2 to the login URL", soap12, destination, artifact.Encode(), ""},
		{"another's address", soap11, `Destination="https://other.test/"`, artifact.Encode(), "Destination"},
		{"artifact still escaped", soap11, "", url.QueryEscape(artifact.Encode()), "URL-decoded"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			resolve := messageXML("ArtifactResolve", dvID, tt.attributes, xt.Template+"<samlp:Artifact>"+tt.artifact+"</samlp:Artifact>")
			envelope := `<Envelope xmlns="` + tt.version + `"` + namespaces + `><Body>` + xt.Replace(t, resolve, namespaces, "") + `</Body></Envelope>`
			m, err := saml.ReadSOAP([]byte(xt.NewParty(t, "sp").PeerSign(t, envelope, "ArtifactResolve")))
			xt.Check(t, err)
			got, err := m.ArtifactResolve(p.Expect(now, locations.Resolve, locations.Login))
			if refusal := wantRefusal(t, err, saml.Invalid, tt.refusal); refusal != nil {
				if refusal.Reply.RequestID != "_a" {
					t.Errorf("the refusal answers %q", refusal.Reply.RequestID)
				}
			} else if got.Artifact != artifact || got.ID != "_a" {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestLogoutRules(t *testing.T) {
	e := newDV(t).Expect(now)
	const name = "<saml:NameID>s00000000:999990019</saml:NameID>"
	request, err := post(t, messageXML("LogoutRequest", dvID, "", name)).LogoutRequest(e)
	xt.Check(t, err)
	if request.NameID != "s00000000:999990019" || request.SessionIndex != "" {
		t.Errorf("got %q, %q", string(request.NameID), request.SessionIndex)
	}
	_, err = post(t, messageXML("LogoutRequest", dvID, "", "")).LogoutRequest(e)
	_ = wantRefusal(t, err, saml.Invalid, "no NameID")
	_, err = post(t, messageXML("LogoutRequest", dvID, `NotOnOrAfter="2020-01-01T00:00:00Z"`, name)).LogoutRequest(e)
	_ = wantRefusal(t, err, saml.Invalid, "has passed")
	_, err = post(t, messageXML("LogoutResponse", dvID, `InResponseTo="_c"`, `<samlp:Status><samlp:StatusCode/></samlp:Status>`)).LogoutResponse("_b", e)
	_ = wantRefusal(t, err, saml.Invalid, "InResponseTo")
}

func TestLogoutInEachBinding(t *testing.T) {
	idp, party := newIDP(t, saml.V4), xt.NewParty(t, "idp")
	e := saml.Expectation{Issuer: idpID, Verifier: xmlsec.Verifier{Certificates: party.Certificates(), Now: now}, Destinations: []string{acs}}
	for name, deliver := range map[string]func(*saml.Draft) (*saml.Message, error){
		"Redirect": func(d *saml.Draft) (*saml.Message, error) {
			location, err := d.Redirect("a b&c")
			xt.Check(t, err)
			return saml.ReadRedirect(mustURL(t, location).RawQuery)
		},
		"POST": func(d *saml.Draft) (*saml.Message, error) {
			form, err := d.POST("a b&c")
			xt.Check(t, err)
			return saml.ReadPOST(form.Fields)
		},
		"SOAP": func(d *saml.Draft) (*saml.Message, error) {
			envelope, err := d.SOAP()
			xt.Check(t, err)
			party.PeerVerify(t, envelope, d.Element.Tag)
			return saml.ReadSOAP(envelope)
		},
	} {
		m, err := deliver(idp.LogoutRequest(saml.V4, acs, "_subject", "_session", now))
		xt.Check(t, err)
		xt.Validate(t, m.XML())
		request, err := m.LogoutRequest(e)
		xt.Check(t, err)

		m, err = deliver(idp.LogoutResponse(acs, request.ID, saml.StatusPartialLogout, now))
		xt.Check(t, err)
		xt.Validate(t, m.XML())
		response, err := m.LogoutResponse(request.ID, e)
		xt.Check(t, err)
		if request.NameID != "_subject" || request.SessionIndex != "_session" || response.Status.String() != "Responder/PartialLogout" ||
			name != "SOAP" && m.RelayState() != "a b&c" {
			t.Errorf("%s: got %+v and %+v", name, request, response)
		}
	}
}

func FuzzBindings(f *testing.F) {
	document := messageXML("AuthnRequest", dvID, "", midden)
	f.Add(deflated(f, document) + "&RelayState=a&SigAlg=" + url.QueryEscape(xmlsec.SignatureMethod) + "&Signature=AAAA")
	f.Add("SAMLRequest=" + url.QueryEscape(encode(document)))
	p := newDV(f)
	f.Fuzz(func(t *testing.T, query string) {
		m, err := saml.ReadRedirect(query)
		if form, formErr := url.ParseQuery(query); err != nil && formErr == nil {
			m, err = saml.ReadPOST(form)
		}
		if err == nil {
			_, err = m.AuthnRequest(saml.V3, p, p.Expect(now))
		}
		if refusal, ok := errors.AsType[*saml.Refusal](err); !ok || refusal.Kind == saml.Invalid {
			t.Errorf("an unsigned message got as far as %v", err)
		}
	})
}

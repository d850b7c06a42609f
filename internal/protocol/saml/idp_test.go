package saml_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func authentication(t testing.TB, d saml.Dialect) saml.Authentication {
	a := saml.Authentication{
		Requester: dvID, NameID: saml.SectorBSN.NameID("999990019"), Level: assurance.Substantieel,
		SessionIndex: "17", Address: netip.MustParseAddr("::ffff:192.0.2.1"),
	}
	if d == saml.V4 {
		a.NameID, a.Recipient, a.ServiceUUID = saml.TransientNameID(), newDV(t), service
		a.ActingSubject = []saml.Identifier{{Kind: saml.LegacyBSN, Value: "999990019"}}
	}
	return a
}

// wantPaths compares what each path finds: the text of elements, or after a
// space an attribute.
func wantPaths(t *testing.T, document []byte, want map[string][]string) {
	t.Helper()
	doc := etree.NewDocument()
	xt.Check(t, doc.ReadFromBytes(document))
	for query, values := range want {
		path, attribute, _ := strings.Cut(query, " ")
		var got []string
		for _, el := range doc.FindElements(path) {
			got = append(got, el.SelectAttrValue(attribute, el.Text()))
		}
		if !slices.Equal(got, values) {
			t.Errorf("%s: got %q, want %q", query, got, values)
		}
	}
}

func TestGrant3(t *testing.T) {
	party := xt.NewParty(t, "idp")
	at := time.Date(2026, 7, 1, 14, 0, 0, 999e6, time.FixedZone("CEST", 2*3600))
	answer, err := newIDP(t, saml.V3).Grant("_resolve", reply, authentication(t, saml.V3), at)
	xt.Check(t, err)
	xt.Validate(t, answer)
	party.PeerVerify(t, answer, "ArtifactResponse")
	// Cut out as text, the assertion is valid on its own.
	party.PeerVerify(t, regexp.MustCompile(`<saml:Assertion .*</saml:Assertion>`).Find(answer), "Assertion")

	rest, ok := bytes.CutPrefix(answer, []byte(`<?xml version="1.0" encoding="UTF-8"?>`+"\n"))
	if !ok || bytes.ContainsAny(rest, "\n\t") || bytes.Count(rest, []byte(` ID="_`)) != 3 {
		t.Errorf("the declaration, white space or an ID would trip a client: %s", answer)
	}
	const issued, expiry = "2026-07-01T12:00:00Z", "2026-07-01T12:02:00Z"
	keyName := party.Certificate().KeyName
	wantPaths(t, answer, map[string][]string{
		"/Envelope xmlns:soapenv":                {"http://schemas.xmlsoap.org/soap/envelope/"},
		"//ArtifactResponse InResponseTo":        {"_resolve"},
		"//Response InResponseTo":                {"_request"},
		"//Response Destination":                 {acs},
		"//Response/Signature":                   nil,
		"//Issuer":                               {idpID, idpID, idpID},
		"//*[@IssueInstant] IssueInstant":        {issued, issued, issued},
		"//KeyName":                              {keyName, keyName},
		"//X509Certificate":                      {party.Base64(), party.Base64()},
		"//NameID":                               {"s00000000:999990019"},
		"//NameID[@Format]":                      nil,
		"//SubjectConfirmationData InResponseTo": {"_request"},
		"//SubjectConfirmationData Recipient":    {acs},
		"//*[@NotOnOrAfter] NotOnOrAfter":        {expiry, expiry},
		"//Conditions NotBefore":                 {"2026-07-01T11:58:00Z"},
		"//Audience":                             {dvID},
		"//AuthnStatement AuthnInstant":          {issued},
		"//AuthnStatement SessionIndex":          {"17"},
		"//SubjectLocality Address":              {"192.0.2.1"},
		"//AuthnContextClassRef":                 {class + "Smartcard"},
		"//Advice":                               nil,
		"//AttributeStatement":                   nil,
	})
}

func TestGrant4(t *testing.T) {
	a := authentication(t, saml.V4)
	a.Requester = lcID
	a.Advice = &saml.Sender{EntityID: adID, Signer: xt.NewParty(t, "ad").Signer}
	a.ActingSubject = append(a.ActingSubject, saml.Identifier{Kind: saml.EncryptedPseudonym, Value: "AAAA"})
	a.LegalSubject = []saml.Identifier{{Kind: saml.EncryptedIdentity, Value: "BBBB"}}
	a.Recipient.Encryption = append(a.Recipient.Encryption, xt.NewParty(t, "ad").Certificate())
	answer, err := newIDP(t, saml.V4).Grant("_resolve", reply, a, now)
	xt.Check(t, err)
	xt.Validate(t, answer)
	xt.NewParty(t, "idp").PeerVerify(t, answer, "ArtifactResponse")
	xt.NewParty(t, "idp").PeerVerify(t, answer, "Assertion")
	advice := regexp.MustCompile(`<saml:Advice>.*</saml:Advice>`).Find(answer)
	xt.NewParty(t, "ad").PeerVerify(t, bytes.Replace(advice, []byte(">"), []byte(namespaces+">"), 1), "Assertion")

	const plaintext = `<saml:NameID Format="urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" NameQualifier="urn:nl-eid-gdi:1.0:id:legacy-BSN">999990019</saml:NameID>`
	opened := xt.NewParty(t, "sp").PeerDecrypt(t, answer, "the provider's own name")
	if !strings.Contains(strings.ReplaceAll(opened, ` xmlns:saml="`+saml.AssertionNS.URI+`"`, ""), plaintext) || bytes.Contains(answer, []byte("999990019")) {
		t.Errorf("got %s", opened)
	}
	const legal = "//Response/Assertion/AttributeStatement/Attribute[@Name='urn:nl-eid-gdi:1.0:LegalSubjectID']/AttributeValue/EncryptedID/"
	const substantial = "http://eidas.europa.eu/LoA/substantial"
	wantPaths(t, answer, map[string][]string{
		"//Response/Assertion/Subject/NameID Format": {"urn:oasis:names:tc:SAML:2.0:nameid-format:transient"},
		"//Response/Assertion/Conditions//Audience":  {lcID, dvID},
		"//Advice//Audience":                         {idpID},
		"//Advice//Issuer":                           {adID},
		"//AuthenticatingAuthority":                  {adID},
		"//AuthnContextClassRef":                     {substantial, substantial},
		"//EncryptedData//EncryptedKey":              nil,

		"//Attribute[@Name='urn:nl-eid-gdi:1.0:ServiceUUID']/AttributeValue":             {service, service},
		"//Advice//Attribute[@Name='urn:nl-eid-gdi:1.0:ActingSubjectID']/AttributeValue": {"", ""},

		legal + "EncryptedData/EncryptionMethod Algorithm": {"http://www.w3.org/2001/04/xmlenc#aes256-cbc"},
		legal + "EncryptedKey Recipient":                   {dvID, dvID},
		legal + "EncryptedKey/KeyInfo/KeyName":             {"the provider's own name", xt.NewParty(t, "ad").Certificate().KeyName},
	})
}

func TestGrantFailsClosed(t *testing.T) {
	for refusal, edit := range map[string]func(*saml.Authentication, *saml.Reply){
		"and a level":               func(a *saml.Authentication, _ *saml.Reply) { a.Level = 0 },
		"acting subject":            func(a *saml.Authentication, _ *saml.Reply) { a.ActingSubject = nil },
		"never to its LC":           func(a *saml.Authentication, _ *saml.Reply) { a.Recipient = newLC(t) },
		"no encryption certificate": func(a *saml.Authentication, _ *saml.Reply) { a.Recipient.Encryption = nil },
		"the request it answers":    func(_ *saml.Authentication, r *saml.Reply) { r.RequestID = "" },
	} {
		a, to := authentication(t, saml.V4), reply
		edit(&a, &to)
		_, err := newIDP(t, saml.V4).Grant("_resolve", to, a, now)
		xt.WantError(t, err, refusal)
	}
	a := authentication(t, saml.V4)
	_, err := newIDP(t, saml.V4).Grant("_resolve", reply, a, now.AddDate(0, 0, 2))
	xt.WantError(t, err, "valid now")
	a.LegalSubject = a.ActingSubject
	_, err = newIDP(t, saml.V3).Grant("_resolve", reply, a, now)
	xt.WantError(t, err, "represented")
	_, err = newIDP(t, saml.V3).Fail("_resolve", reply, saml.StatusSuccess, now)
	xt.WantError(t, err, "does not report a failure")
}

func TestFailures(t *testing.T) {
	const status = "urn:oasis:names:tc:SAML:2.0:status:"
	for _, tt := range []struct {
		dialect      saml.Dialect
		failure      saml.Failure
		code, nested string
	}{
		{saml.V3, saml.Cancelled, "Responder", "AuthnFailed"},
		{saml.V3, saml.Failed, "Responder", "AuthnFailed"},
		{saml.V3, saml.LevelTooLow, "Responder", "NoAuthnContext"},
		{saml.V3, saml.Denied, "Requester", "RequestDenied"},
		{saml.V3, saml.Unusable, "Requester", "RequestDenied"},
		{saml.V4, saml.Cancelled, "Responder", "AuthnFailed"},
		{saml.V4, saml.Failed, "Responder", "RequestDenied"},
		{saml.V4, saml.LevelTooLow, "Responder", "NoAuthnContext"},
		{saml.V4, saml.Denied, "Requester", "RequestDenied"},
		{saml.V4, saml.UnknownScope, "Requester", "NoSupportedIDP"},
		{saml.V4, saml.NotOffered, "Responder", "RequestUnsupported"},
		{saml.V4, saml.Unusable, "Requester", "RequestUnsupported"},
	} {
		t.Run(fmt.Sprint(tt.dialect, tt.code, tt.nested), func(t *testing.T) {
			answer, err := newIDP(t, tt.dialect).Fail("_resolve", reply, tt.dialect.Status(tt.failure), now)
			xt.Check(t, err)
			want := map[string][]string{
				"//ArtifactResponse/Status/StatusCode Value":    {status + "Success"},
				"//Response/Status/StatusCode Value":            {status + tt.code},
				"//Response/Status/StatusCode/StatusCode Value": {status + tt.nested},
				"//Response Destination":                        {acs},
				"//Assertion":                                   nil,
			}
			if tt.failure == saml.Cancelled {
				want["//StatusMessage"] = []string{"Authentication cancelled"}
				xt.Validate(t, answer)
			}
			wantPaths(t, answer, want)
		})
	}

	answer, err := newIDP(t, saml.V3).Deny("_resolve", "used <before>", now)
	xt.Check(t, err)
	xt.Validate(t, answer)
	xt.NewParty(t, "idp").PeerVerify(t, answer, "ArtifactResponse")
	wantPaths(t, answer, map[string][]string{
		"//StatusCode Value": {status + "Requester", status + "RequestDenied"},
		"//StatusMessage":    {"used <before>"},
		"//Response":         nil,
	})
}

func TestIdPMetadata(t *testing.T) {
	party, next := xt.NewParty(t, "idp"), xt.NewParty(t, "ad").Certificate()
	post, redirect := string(saml.BindingPOST), string(saml.BindingRedirect)
	for d, logout := range map[saml.Dialect][]string{saml.V3: {redirect, post}, saml.V4: {post}} {
		metadata, err := newIDP(t, d).Metadata(locations, next)
		xt.Check(t, err)
		xt.Validate(t, metadata)
		party.PeerVerify(t, metadata, "EntityDescriptor")
		wantPaths(t, metadata, map[string][]string{
			"//KeyDescriptor[@use='signing']//KeyName": {party.Certificate().KeyName, next.KeyName},
			"//SingleSignOnService Binding":            {post, redirect},
			"//SingleSignOnService Location":           {locations.Login, locations.Login},
			"//SingleLogoutService Binding":            logout,
			"//ArtifactResolutionService index":        {"0"},
		})
	}
}

// BenchmarkLogin is all that the identity provider does with SAML for one login.
// Two RSA signatures are the floor; see xmlsec's BenchmarkRSA.
func BenchmarkLogin(b *testing.B) {
	for _, d := range []saml.Dialect{saml.V3, saml.V4} {
		b.Run(fmt.Sprintf("%d.x", d), func(b *testing.B) {
			idp, p, a := newIDP(b, d), newDV(b), authentication(b, d)
			form := map[string][]string{"SAMLRequest": {encode(string(post(b, messageXML("AuthnRequest", dvID, destination, midden)).XML()))}}
			draft := saml.Sender{EntityID: dvID, Signer: xt.NewParty(b, "sp").Signer}.Draft("ArtifactResolve", "", now)
			saml.ProtocolNS.AddText(draft.Element, "Artifact", saml.NewArtifact(idpID).Encode())
			envelope, err := draft.SOAP()
			xt.Check(b, err)
			e := p.Expect(now, locations.Login)
			b.ReportAllocs()
			for b.Loop() {
				m, err := saml.ReadPOST(form)
				xt.Check(b, err)
				request, err := m.AuthnRequest(d, p, e)
				xt.Check(b, err)
				m, err = saml.ReadSOAP(envelope)
				xt.Check(b, err)
				resolve, err := m.ArtifactResolve(e)
				xt.Check(b, err)
				_, err = idp.Grant(resolve.ID, request.Reply(), a, now)
				xt.Check(b, err)
			}
		})
	}
}

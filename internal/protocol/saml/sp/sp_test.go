package sp_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

const (
	dvID    = "urn:nl-eid-gdi:1.0:DV:00000009999999990000:entities:9001"
	lcID    = "urn:nl-eid-gdi:1.0:LC:00000009999999991000:entities:9001"
	service = "0a1b2c3d-0000-4000-8000-00000000000f"
)

var (
	now       = xt.Now
	locations = saml.Locations{Login: "https://idp.test/login", Resolve: "https://idp.test/resolve", Logout: "https://idp.test/logout"}
)

// A pair is a provider and an identity provider that have read each other's metadata.
type pair struct {
	*sp.Provider
	idp        saml.IdP
	registered *saml.Provider
}

func newPair(t testing.TB, d saml.Dialect, entityID string) pair {
	t.Helper()
	idp := saml.IdP{Sender: saml.Sender{EntityID: "urn:idp", Signer: xt.NewParty(t, "idp").Signer}, Dialect: d}
	p := &sp.Provider{
		Sender: saml.Sender{EntityID: entityID, Signer: xt.NewParty(t, "sp").Signer}, Dialect: d, ACS: "https://sp.test/acs",
		Logout: []saml.Endpoint{{Binding: saml.BindingPOST, Location: "https://sp.test/out"}},
	}
	dv := xt.NewParty(t, "dv")
	switch keys := []sp.Key{{Certificate: dv.Certificate(), Private: dv.Key}}; entityID {
	case dvID:
		p.Keys, p.Services = keys, []saml.Service{{Index: 3, UUID: service}}
	case lcID:
		p.Clients = []sp.Client{{EntityID: dvID, Keys: keys}}
	}
	metadata, err := idp.Metadata(locations)
	xt.Check(t, err)
	p.IdP, err = sp.ParseIdP(metadata, now)
	xt.Check(t, err)
	metadata, err = p.Metadata()
	xt.Check(t, err)
	registered, err := saml.ParseProvider(metadata, now)
	xt.Check(t, err)
	return pair{p, idp, registered}
}

func (p pair) authentication(audience string) saml.Authentication {
	a := saml.Authentication{Requester: p.EntityID, NameID: "subject", Level: assurance.Midden, SessionIndex: "17"}
	if p.Dialect == saml.V4 {
		a.Recipient, a.ServiceUUID, a.RepresentationType, a.Advice = p.registered.Audience(audience), service, "mandate", &p.idp.Sender
		a.ActingSubject = []saml.Identifier{{Kind: saml.LegacyBSN, Value: "999990019"}, {Kind: saml.EncryptedPseudonym, Value: "AAAA"}}
		a.LegalSubject = []saml.Identifier{{Kind: saml.LegacyBSN, Value: "999990020"}}
	}
	return a
}

// backChannel grants whatever well-formed ArtifactResolve arrives.
func (p pair) backChannel(t *testing.T, to saml.Reply, a saml.Authentication) *httptest.Server {
	answer := func(r *http.Request) ([]byte, error) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		m, err := saml.ReadSOAP(body)
		if err != nil {
			return nil, err
		}
		resolve, err := m.ArtifactResolve(p.registered.Expect(now, "http://"+r.Host))
		if err != nil {
			return nil, err
		}
		return p.idp.Grant(resolve.ID, to, a, now)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, err := answer(r); err != nil {
			http.Error(w, err.Error(), http.StatusNotFound)
		} else {
			_, _ = w.Write(body)
		}
	}))
	t.Cleanup(server.Close)
	p.IdP.Resolve = server.URL
	return server
}

func TestLogin(t *testing.T) {
	for _, tt := range []struct {
		dialect        saml.Dialect
		entityID, root string
		request        sp.Request
	}{
		{saml.V3, "urn:sp", "EntityDescriptor", sp.Request{Level: assurance.Basis, ForceAuthn: true}},
		{saml.V4, dvID, "EntityDescriptor", sp.Request{ServiceUUID: service}},
		{saml.V4, lcID, "EntitiesDescriptor", sp.Request{Level: assurance.Midden, ServiceUUID: service, Client: dvID, IDPList: []string{"urn:a"}, RequesterIDs: []string{"urn:b"}}},
	} {
		t.Run(tt.entityID, func(t *testing.T) {
			p := newPair(t, tt.dialect, tt.entityID)
			metadata, err := p.Metadata()
			xt.Check(t, err)
			xt.Validate(t, metadata)
			xt.NewParty(t, "sp").PeerVerify(t, metadata, tt.root)

			draft, pending := p.AuthnRequest(tt.request, now)
			form, err := draft.POST("")
			xt.Check(t, err)
			m, err := saml.ReadPOST(form.Fields)
			xt.Check(t, err)
			xt.Validate(t, m.XML())
			xt.NewParty(t, "sp").PeerVerify(t, m.XML(), "AuthnRequest")
			got, err := m.AuthnRequest(tt.dialect, p.registered, p.registered.Expect(now, locations.Login))
			xt.Check(t, err)
			if want := tt.request; got.Level.Minimum != want.Level || got.ForceAuthn != want.ForceAuthn || got.ServiceUUID != want.ServiceUUID ||
				!slices.Equal(got.IDPList, want.IDPList) || !slices.Equal(got.RequesterIDs, want.RequesterIDs) {
				t.Errorf("asked %+v, which arrived as %+v", want, got)
			}

			a := p.authentication(got.Audience)
			client := p.backChannel(t, got.Reply(), a).Client()
			login, err := p.Resolve(t.Context(), client, saml.NewArtifact("urn:idp").Encode(), pending, now)
			xt.Check(t, err)
			want := &sp.Login{
				NameID: a.NameID, Level: a.Level, SessionIndex: "17", ServiceUUID: a.ServiceUUID,
				ActingSubject: a.ActingSubject, LegalSubject: a.LegalSubject, RepresentationType: a.RepresentationType,
			}
			if !reflect.DeepEqual(login, want) {
				t.Errorf("got %+v, want %+v", login, want)
			}

			_, err = p.Resolve(t.Context(), client, saml.NewArtifact("urn:other").Encode(), pending, now)
			xt.WantError(t, err, "another identity provider")
			_, err = p.Resolve(t.Context(), client, saml.NewArtifact("urn:idp").Encode(), pending, now.Add(time.Hour))
			xt.WantError(t, err, "HTTP status 404")
		})
	}
}

var (
	pending    = sp.Pending{ID: "_request", Request: sp.Request{Level: assurance.Midden, ServiceUUID: service}}
	signatures = regexp.MustCompile(`<ds:Signature .*?</ds:Signature>`)
)

// unsigned returns a good answer without its signatures, to be edited and signed again.
func (p pair) unsigned(t testing.TB) string {
	a := p.authentication(dvID)
	a.Advice = nil
	answer, err := p.idp.Grant("_resolve", saml.Reply{RequestID: pending.ID, ACS: p.ACS}, a, now)
	xt.Check(t, err)
	return signatures.ReplaceAllString(string(answer), "")
}

// signAnswer has inner sign the assertions and outer the whole; "" signs nothing.
func signAnswer(t testing.TB, document, inner, outer string) ([]byte, error) {
	e, err := soap.Parse([]byte(document), xmlsec.MessageLimits)
	if err != nil {
		return nil, err
	}
	if inner != "" {
		for _, assertion := range e.Body.FindElements("Response/Assertion") {
			err = errors.Join(err, xt.NewParty(t, inner).Sign(assertion))
		}
	}
	if outer != "" {
		err = errors.Join(err, xt.NewParty(t, outer).Sign(e.Body))
	}
	return soap.Marshal(e.Body), err
}

func TestAnswerSignatures(t *testing.T) {
	p := newPair(t, saml.V4, dvID)
	for _, tt := range []struct{ inner, outer, refusal string }{
		{"idp", "idp", ""},
		{"", "idp", "Assertion is not signed"},
		{"idp", "", "ArtifactResponse is not signed"},
		{"sp", "idp", "not in your metadata"},
		{"idp", "sp", "not in your metadata"},
	} {
		answer, err := signAnswer(t, p.unsigned(t), tt.inner, tt.outer)
		xt.Check(t, err)
		_, err = p.ReadAnswer(answer, "_resolve", pending, now)
		xt.WantError(t, err, tt.refusal)
	}
}

func TestAnswerRules(t *testing.T) {
	p := newPair(t, saml.V4, dvID)
	good := p.unsigned(t)
	for _, tt := range []struct{ pattern, with, refusal string }{
		{`"_resolve"`, `"_other"`, "InResponseTo"},
		{`(<samlp:Response [^>]*)_request`, `${1}_other`, "InResponseTo"},
		{`(<saml:SubjectConfirmationData [^>]*)_request`, `${1}_other`, "InResponseTo"},
		{`(<samlp:Response .*?)urn:idp`, `${1}urn:other`, "Issuer"},
		{`(<saml:Assertion .*?)urn:idp`, `${1}urn:other`, "Issuer"},
		{`Destination="[^"]*"`, `Destination="https://other.test/"`, "Destination is"},
		{`Destination="[^"]*"`, ``, "no Destination"},
		{`Recipient="https[^"]*"`, `Recipient="https://other.test/"`, "Recipient"},
		{`cm:bearer`, `cm:holder-of-key`, "not bearer"},
		{`<saml:Audience>`, `<saml:Audience>x`, "Audience"},
		{`(<saml:Conditions [^>]*NotOnOrAfter=")\d+`, `${1}2020`, "expired"},
		{`(<saml:SubjectConfirmationData [^>]*NotOnOrAfter=")\d+`, `${1}2020`, "expired"},
		{`NotOnOrAfter="[^"]*"`, ``, "not a time"},
		{`NotBefore="\d+`, `NotBefore="2999`, "not valid before"},
		{`</saml:Conditions>`, `<saml:Condition/>$0`, "unknown type"},
		{`eidas.europa.eu/LoA/low`, `eID.logius.nl/LoA/basic`, "below the midden"},
		{`LoA/low`, `LoA/other`, "not a level"},
		{`>subject<`, `><`, "NameID is empty"},
		{service, strings.Replace(service, "0", "1", 1), "for the service"},
		{`ActingSubjectID`, `Other`, "has no urn:nl-eid-gdi:1.0:ActingSubjectID"},
		{`Recipient="urn`, `Recipient="other`, "0 EncryptedKey"},
		{`<saml:EncryptedID>.*?</saml:EncryptedID>`, `999990019`, "no EncryptedID"},
		{`</samlp:Response>`, `<Assertion xmlns="` + saml.AssertionNS.URI + `" ID="_b"/>$0`, "only one"},
		{`<samlp:Response .*</samlp:Response>`, ``, "no Response"},
	} {
		t.Run(tt.refusal, func(t *testing.T) {
			answer, err := signAnswer(t, regexp.MustCompile(tt.pattern).ReplaceAllString(good, tt.with), "idp", "idp")
			xt.Check(t, err)
			_, err = p.ReadAnswer(answer, "_resolve", pending, now)
			xt.WantError(t, err, tt.refusal)
		})
	}
}

func TestStatusError(t *testing.T) {
	p := newPair(t, saml.V4, dvID)
	cancelled, err := p.idp.Fail("_resolve", saml.Reply{RequestID: pending.ID, ACS: p.ACS}, saml.V4.Status(saml.Cancelled), now)
	xt.Check(t, err)
	denied, err := p.idp.Deny("_resolve", "", now)
	xt.Check(t, err)
	for want, answer := range map[string][]byte{"Responder/AuthnFailed (Authentication cancelled)": cancelled, "Requester/RequestDenied": denied} {
		_, err := p.ReadAnswer(answer, "_resolve", pending, now)
		xt.WantError(t, err, want)
		if status, ok := errors.AsType[*sp.StatusError](err); !ok || status.Cancelled() != strings.Contains(want, "cancelled") {
			t.Errorf("got %#v for %s", err, want)
		}
	}
}

func TestParseIdP(t *testing.T) {
	p := newPair(t, saml.V3, "urn:sp")
	if p.IdP.Locations != locations || p.IdP.EntityID != "urn:idp" {
		t.Errorf("got %+v", p.IdP)
	}
	metadata, err := p.idp.Metadata(locations)
	xt.Check(t, err)
	good := string(metadata)
	for _, tt := range []struct {
		text, refusal string
		pinned        []xmlsec.Certificate
	}{
		{good, "", xt.NewParty(t, "idp").Certificates()},
		{good, "cannot be trusted", xt.NewParty(t, "sp").Certificates()},
		{xt.Replace(t, good, "idp.test", "other.test"), "changed after", nil},
		{signatures.ReplaceAllString(good, ""), "not signed", nil},
		{"<html/>", "not an EntityDescriptor", nil},
	} {
		_, err := sp.ParseIdP([]byte(tt.text), now, tt.pinned...)
		xt.WantError(t, err, tt.refusal)
	}
}

// The fuzzer's edit is signed, so that it reaches the rules.
func FuzzReadAnswer(f *testing.F) {
	p := newPair(f, saml.V4, dvID)
	good := p.unsigned(f)
	f.Add(uint16(0), uint8(0), "")
	f.Add(uint16(strings.Index(good, "<saml:Subject>")), uint8(0), "<saml:Subject/>")
	f.Fuzz(func(t *testing.T, at uint16, cut uint8, insert string) {
		i := int(at) % len(good)
		answer, err := signAnswer(t, good[:i]+insert+good[min(i+int(cut), len(good)):], "idp", "idp")
		if err != nil {
			return
		}
		if login, err := p.ReadAnswer(answer, "_resolve", pending, now); err == nil && (login.Level < pending.Level || len(login.ActingSubject) == 0) {
			t.Errorf("accepted %s", answer)
		}
	})
}

func FuzzParseIdP(f *testing.F) {
	metadata, err := newPair(f, saml.V3, "urn:sp").idp.Metadata(locations)
	xt.Check(f, err)
	f.Add(metadata)
	f.Fuzz(func(t *testing.T, text []byte) {
		if idp, err := sp.ParseIdP(text, now); err == nil && idp.Locations != locations {
			t.Errorf("accepted %+v, which no one signed", idp)
		}
	})
}

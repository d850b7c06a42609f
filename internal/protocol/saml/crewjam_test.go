package saml_test

import (
	"encoding/xml"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"testing"

	crewjam "github.com/crewjam/saml"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

// newCrewjam returns an independent client, and what its metadata registers as.
func newCrewjam(t *testing.T, idp saml.IdP) (*crewjam.ServiceProvider, *saml.Provider) {
	party := xt.NewParty(t, "sp")
	client := &crewjam.ServiceProvider{
		EntityID: dvID, Key: party.Key, Certificate: party.Certificate().X509, SignatureMethod: xmlsec.SignatureMethod,
		AcsURL: *mustURL(t, acs7), SloURL: *mustURL(t, "https://sp.test/out"), LogoutBindings: []string{crewjam.HTTPRedirectBinding},
		RequestedAuthnContext: &crewjam.RequestedAuthnContext{Comparison: "minimum", AuthnContextClassRefs: []string{class + "Smartcard"}},
	}
	metadata, err := idp.Metadata(locations)
	xt.Check(t, err)
	xt.Check(t, xml.Unmarshal(metadata, &client.IDPMetadata))

	signed, err := client.SignedMetadata()
	xt.Check(t, err)
	_, err = saml.ParseProvider(xmlsec.Marshal(signed), now)
	xt.Check(t, err)
	metadata, err = xml.MarshalIndent(client.Metadata(), "", "  ")
	xt.Check(t, err)
	p, err := saml.ParseProvider(metadata, now)
	xt.Check(t, err)
	return client, p
}

func readPage(page []byte) (*saml.Message, error) {
	form := url.Values{}
	for _, field := range regexp.MustCompile(`name="(\w+)" value="([^"]*)"`).FindAllStringSubmatch(string(page), -1) {
		form.Add(field[1], html.UnescapeString(field[2]))
	}
	return saml.ReadPOST(form)
}

func TestCrewjamLogsIn(t *testing.T) {
	for _, d := range []saml.Dialect{saml.V3, saml.V4} {
		for _, binding := range []string{crewjam.HTTPRedirectBinding, crewjam.HTTPPostBinding} {
			idp := newIDP(t, d)
			client, p := newCrewjam(t, idp)
			e := p.Expect(now, locations.Login, locations.Resolve)

			sent, err := client.MakeAuthenticationRequest(client.GetSSOBindingLocation(binding), binding, crewjam.HTTPArtifactBinding)
			xt.Check(t, err)
			m, err := readPage(sent.Post("a b/c"))
			if binding == crewjam.HTTPRedirectBinding {
				location, redirectErr := sent.Redirect("a b/c", client)
				xt.Check(t, redirectErr)
				m, err = saml.ReadRedirect(location.RawQuery)
			}
			xt.Check(t, err)
			request, err := m.AuthnRequest(d, p, e)
			xt.Check(t, err)
			if request.ACS != acs7 || request.Level.Minimum != assurance.Substantieel || m.RelayState() != "a b/c" {
				t.Errorf("got %+v with RelayState %q", request, m.RelayState())
			}

			asked, err := client.MakeArtifactResolveRequest(saml.NewArtifact(idpID).Encode())
			xt.Check(t, err)
			m, err = saml.ReadSOAP(xmlsec.Marshal(asked.SoapRequest()))
			xt.Check(t, err)
			resolve, err := m.ArtifactResolve(e)
			xt.Check(t, err)

			a := authentication(t, d)
			a.Recipient = p
			answer, err := idp.Grant(resolve.ID, request.Reply(), a, now)
			xt.Check(t, err)
			assertion, err := client.ParseXMLArtifactResponse(answer, []string{sent.ID}, asked.ID, client.AcsURL)
			if err != nil || assertion.Subject.NameID.Value != string(a.NameID) {
				t.Errorf("%d.x: got %+v, %#v", d, assertion, err)
			}
		}
	}
}

func TestCrewjamLogsOut(t *testing.T) {
	idp := newIDP(t, saml.V3)
	client, p := newCrewjam(t, idp)
	location, err := client.MakeRedirectLogoutRequest("s00000000:999990019", "state")
	xt.Check(t, err)
	redirected, err := saml.ReadRedirect(location.RawQuery)
	xt.Check(t, err)
	page, err := client.MakePostLogoutRequest("s00000000:999990019", "state")
	xt.Check(t, err)
	posted, err := readPage(page)
	xt.Check(t, err)

	for _, m := range []*saml.Message{redirected, posted} {
		request, err := m.LogoutRequest(p.Expect(now, locations.Logout))
		xt.Check(t, err)
		endpoint, _ := p.LogoutEndpoint(saml.BindingRedirect)
		back, err := idp.LogoutResponse(endpoint.ResponseURL(), request.ID, saml.StatusSuccess, now).Redirect(m.RelayState())
		xt.Check(t, err)
		if _, err := client.ParseLogoutResponse(httptest.NewRequest(http.MethodGet, back, nil), []string{request.ID}); err != nil {
			t.Errorf("%#v", err)
		}
	}
}

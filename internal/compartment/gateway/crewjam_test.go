package gateway_test

import (
	"encoding/xml"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	crewjam "github.com/crewjam/saml"
	"github.com/crewjam/saml/samlsp"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

// An independent client, with its own metadata, logs in by password and
// fetches the answer over mutual TLS.
func TestCrewjamLogsIn(t *testing.T) {
	s := sandboxtest.New(t)
	for _, dialect := range dialects {
		for _, binding := range []string{crewjam.HTTPRedirectBinding, crewjam.HTTPPostBinding} {
			p := s.NewProvider(1, dialect)
			idp, err := samlsp.FetchMetadata(t.Context(), s.Client(), *mustURL(t, p.MetadataURL))
			xt.Check(t, err)
			client := crewjam.ServiceProvider{
				EntityID: p.EntityID, Key: p.Party.Key, Certificate: p.Party.Certificate().X509, SignatureMethod: xmlsec.SignatureMethod,
				AcsURL: *mustURL(t, p.ACS), IDPMetadata: idp, HTTPClient: p.Client,
				RequestedAuthnContext: &crewjam.RequestedAuthnContext{Comparison: "minimum", AuthnContextClassRefs: []string{classBasis}},
			}
			metadata, err := xml.MarshalIndent(client.Metadata(), "", "  ")
			xt.Check(t, err)
			p.Register(metadata)

			request, err := client.MakeAuthenticationRequest(client.GetSSOBindingLocation(binding), binding, crewjam.HTTPArtifactBinding)
			xt.Check(t, err)
			v := sandboxtest.NewVisitor(t)
			if binding == crewjam.HTTPPostBinding {
				v.Post(request.Destination, formIn(request.Post("state")))
			} else {
				location, err := request.Redirect("state", &client)
				xt.Check(t, err)
				v.Go(location.String())
			}
			v.LogIn(anna).Artifact()

			back := httptest.NewRequest(http.MethodGet, v.Location.String(), nil)
			xt.Check(t, back.ParseForm())
			assertion, err := client.ParseResponse(back, []string{request.ID})
			if err != nil {
				t.Fatalf("%d.x by %s: %#v", dialect, binding, err)
			}
			if name := assertion.Subject.NameID.Value; (name == "s00000000:999990019") != (dialect == saml.V3) || back.Form.Get("RelayState") != "state" {
				t.Errorf("%d.x by %s: NameID %q, RelayState %q", dialect, binding, name, back.Form.Get("RelayState"))
			}
		}
	}
}

func formIn(page []byte) url.Values {
	form := url.Values{}
	for _, field := range regexp.MustCompile(`name="(\w+)" value="([^"]*)"`).FindAllSubmatch(page, -1) {
		form.Add(string(field[1]), html.UnescapeString(string(field[2])))
	}
	return form
}

// xmlsec1 verifies all that the gateway signs, and finds the citizen in the EncryptedID.
func TestXmlsec1ReadsOurAnswers(t *testing.T) {
	s := sandboxtest.New(t)
	for n, identifier := range []api.Identifier{api.LegacyBSN, api.EncryptedBSN, api.EncryptedPseudonym} {
		p := s.NewProvider(n, saml.V4, receives(identifier))
		metadata := sandboxtest.NewVisitor(t).Go(p.MetadataURL).Body
		v := sandboxtest.NewVisitor(t).As(annaAtHoog)
		p.Start(v, sp.Request{})
		answer := resolve(t, s, p, v.Artifact()).Body

		gateway := p.IdP.Signing[0]
		xt.PeerVerify(t, gateway, metadata, "EntityDescriptor")
		xt.PeerVerify(t, gateway, answer, "ArtifactResponse")
		xt.PeerVerify(t, gateway, answer, "Assertion")

		opened := parse(t, []byte(p.Party.PeerDecrypt(t, answer, p.Party.Certificate().KeyName))).FindElement("//EncryptedID/NameID")
		got := opened.Text()
		if identifier != api.LegacyBSN {
			message, err := polymorph.ParseMessage([]byte(got))
			xt.Check(t, err)
			decrypted, err := p.Ring.Decrypt(message)
			xt.Check(t, err)
			got = decrypted.Identity.Identifier() + fmt.Sprint(decrypted.Pseudonym.Recipient().OIN)
		}
		got = strings.TrimPrefix(opened.SelectAttrValue("NameQualifier", ""), "urn:nl-eid-gdi:1.0:id:") + " " + got
		if want := []string{"legacy-BSN 999990019", "BSN 999990019", "Pseudonym " + p.OIN.String()}[n]; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

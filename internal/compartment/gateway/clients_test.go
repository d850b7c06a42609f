package gateway_test

import (
	"bytes"
	"compress/flate"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// Two clients in the field have habits that no specification mentions:
// django-digid-eherkenning on 3.x, and nl-rdo-max on 4.x. The messages here are
// written by hand after those habits, and signed by xmlsec1.

const (
	namespaces = `xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"`
	bindings   = "urn:oasis:names:tc:SAML:2.0:bindings:"
	soap11     = "http://schemas.xmlsoap.org/soap/envelope/"
	soap12     = "http://www.w3.org/2003/05/soap-envelope"
)

// A client sends hand-written messages as its provider.
type client struct {
	*sandboxtest.Provider
	t *testing.T
	s *sandboxtest.Sandbox

	relayState, requestID string
	attributes, children  string // of its AuthnRequest
	resolveAttributes     string
	envelope, contentType string
}

func keyDescriptor(use, name string, party xt.Party) string {
	return fmt.Sprintf(`<md:KeyDescriptor use=%q><ds:KeyInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:KeyName>%s</ds:KeyName>`+
		`<ds:X509Data><ds:X509Certificate>%s</ds:X509Certificate></ds:X509Data></ds:KeyInfo></md:KeyDescriptor>`, use, name, party.Base64())
}

func entityDescriptor(entityID string, children ...string) string {
	return fmt.Sprintf(`<md:EntityDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" entityID=%q>
<md:SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">%s</md:SPSSODescriptor></md:EntityDescriptor>`,
		entityID, strings.Join(children, "\n"))
}

func acs(index int, location string) string {
	return fmt.Sprintf(`<md:AssertionConsumerService Binding="%sHTTP-Artifact" Location=%q index="%d"/>`, bindings, location, index)
}

func requestedLevel(comparison, class string) string {
	return fmt.Sprintf(`<samlp:RequestedAuthnContext Comparison=%q><saml:AuthnContextClassRef>%s</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>`,
		comparison, classes+class)
}

func newDjango(t *testing.T, s *sandboxtest.Sandbox) *client {
	c := &client{Provider: s.NewProvider(1, saml.V3), t: t, s: s, envelope: soap11, contentType: "application/soap+xml"}
	c.Register(c.djangoMetadata())
	c.attributes, c.children = fmt.Sprintf(`Destination=%q ProtocolBinding="%sHTTP-Artifact" AssertionConsumerServiceURL=%q`, c.IdP.Login, bindings, c.ACS),
		requestedLevel("minimum", "PasswordProtectedTransport")
	return c
}

func (c *client) djangoMetadata() []byte {
	return []byte(entityDescriptor(c.EntityID, keyDescriptor("signing", "django", c.Party),
		`<md:SingleLogoutService Binding="`+bindings+`SOAP" Location="https://provider1.test/slo/soap"/>`,
		`<md:SingleLogoutService Binding="`+bindings+`HTTP-Redirect" Location="https://provider1.test/slo"/>`, acs(0, c.ACS)))
}

// newMAX is a supplier (LC) for the provider, behind the routing service that sends Advice.
func newMAX(t *testing.T, s *sandboxtest.Sandbox) *client {
	c := &client{t: t, s: s, envelope: soap12, contentType: "text/xml", relayState: strings.Repeat("eyJ+/ é&=", 200)}
	c.Provider = s.NewProvider(2, saml.V4, func(p *sandboxtest.Provider) {
		p.MetadataURL = s.URL + gateway.SAML4EntrancePath + "/metadata"
		p.ACS = "https://provider2.test/acs?tenant=A%20b"
		p.Terms.Services = []api.Service{{UUID: serviceA}}
	})
	dv := c.EntityID
	c.EntityID = "urn:nl-eid-gdi:1.0:LC:" + sandboxtest.OIN(99).String() + ":entities:9000"
	c.Register([]byte(`<md:EntitiesDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata">` +
		entityDescriptor(c.EntityID, keyDescriptor("signing", "max", c.Party), acs(1, c.ACS)) +
		entityDescriptor(dv, keyDescriptor("encryption", c.maxKeyName(), c.Party), acs(1, c.ACS)) + `</md:EntitiesDescriptor>`))
	attribute := func(name, value string) string {
		return fmt.Sprintf(`<saml:Attribute Name="urn:nl-eid-gdi:1.0:%s"><saml:AttributeValue>%s</saml:AttributeValue></saml:Attribute>`, name, value)
	}
	c.attributes, c.children = fmt.Sprintf(`Destination=%q AssertionConsumerServiceIndex="1"`, c.IdP.Login), requestedLevel("exact", "MobileTwoFactorContract")+
		"<samlp:Extensions>"+attribute("IntendedAudience", dv)+attribute("ServiceUUID", serviceA)+"</samlp:Extensions>"
	c.resolveAttributes = fmt.Sprintf("Destination=%q", c.IdP.Login)
	return c
}

func (c *client) maxKeyName() string {
	return fmt.Sprintf("%x", sha256.Sum256(c.Party.Certificate().X509.Raw))
}

func (c *client) message(tag, attributes, children string, enveloped bool) (id, document string) {
	id, signature := "_"+rand.Text(), ""
	if enveloped {
		signature = strings.Replace(xt.Template, "#_a", "#"+id, 1)
	}
	document = fmt.Sprintf(`<samlp:%s %s ID=%q Version="2.0" IssueInstant=%q %s><saml:Issuer>%s</saml:Issuer>%s%s</samlp:%[1]s>`,
		tag, namespaces, id, c.s.Now().UTC().Format(time.RFC3339), attributes, c.EntityID, signature, children)
	if enveloped {
		document = c.Party.PeerSign(c.t, document, tag)
		_, rest, _ := strings.Cut(document, "<samlp:")
		document = strings.TrimSpace("<samlp:" + rest)
	}
	return id, document
}

// start posts a request, with the sandbox's header if there is one.
func (c *client) start(header string) *sandboxtest.Visitor {
	var document string
	c.requestID, document = c.message("AuthnRequest", c.attributes, c.children, true)
	v := sandboxtest.NewVisitor(c.t)
	if header != "" {
		v.As(header)
	}
	return v.Post(c.IdP.Login, url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString([]byte(document))}, "RelayState": {c.relayState}})
}

func (c *client) fetch(artifact string) sandboxtest.Reply {
	_, document := c.message("ArtifactResolve", c.resolveAttributes, "<samlp:Artifact>"+artifact+"</samlp:Artifact>", true)
	return c.Send(c.contentType, fmt.Appendf(nil, `<e:Envelope xmlns:e=%q><e:Body>%s</e:Body></e:Envelope>`, c.envelope, document))
}

// logOutWithSHA1 sends a redirect that has a NameID and no SessionIndex.
func (c *client) logOutWithSHA1() *sandboxtest.Visitor {
	_, document := c.message("LogoutRequest", fmt.Sprintf("Destination=%q", c.IdP.Logout), "<saml:NameID>s00000000:999990019</saml:NameID>", false)
	query := "SAMLRequest=" + url.QueryEscape(deflate(c.t, document)) + "&SigAlg=" + url.QueryEscape("http://www.w3.org/2000/09/xmldsig#rsa-sha1")
	digest := sha1.Sum([]byte(query))
	signature, err := rsa.SignPKCS1v15(nil, c.Party.Key, crypto.SHA1, digest[:])
	xt.Check(c.t, err)
	return sandboxtest.NewVisitor(c.t).Go(c.IdP.Logout + "?" + query + "&Signature=" + url.QueryEscape(base64.StdEncoding.EncodeToString(signature)))
}

func deflate(t *testing.T, document string) string {
	var packed bytes.Buffer
	w, err := flate.NewWriter(&packed, flate.BestCompression)
	xt.Check(t, err)
	_, err = w.Write([]byte(document))
	xt.Check(t, errors.Join(err, w.Close()))
	return base64.StdEncoding.EncodeToString(packed.Bytes())
}

// An exchange is one login of a client, to look at.
type exchange struct {
	*client
	back *url.URL
	sandboxtest.Reply
	*etree.Document
}

func (c *client) finish(v *sandboxtest.Visitor) exchange {
	reply := c.fetch(v.Artifact())
	if reply.Status != http.StatusOK {
		c.t.Fatalf("status %d: %s", reply.Status, reply.Body)
	}
	return exchange{c, v.Location, reply, parse(c.t, reply.Body)}
}

// all returns the text of each element at path, or the value of its attribute after an @.
func (e exchange) all(path string) []string {
	path, attribute, _ := strings.Cut(path, " @")
	var values []string
	for _, el := range e.FindElements(path) {
		if attribute == "" {
			values = append(values, el.Text())
		} else if a := el.SelectAttr(attribute); a != nil {
			values = append(values, a.Value)
		}
	}
	return values
}

package sp

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

var md = saml.MetadataNS

// Metadata returns p's signed metadata: an EntityDescriptor, or with Clients an
// EntitiesDescriptor.
func (p *Provider) Metadata() ([]byte, error) {
	root := p.descriptor()
	if len(p.Clients) > 0 {
		lc := root
		root = md.New("EntitiesDescriptor")
		root.AddChild(lc)
		for _, c := range p.Clients {
			dv := Provider{Sender: saml.Sender{EntityID: c.EntityID}, ACS: p.ACS, Keys: c.Keys}
			root.AddChild(dv.descriptor())
		}
	}
	root.CreateAttr("ID", xmlsec.NewID())
	if err := p.Signer.Sign(root); err != nil {
		return nil, err
	}
	return xmlsec.Marshal(root), nil
}

func (p *Provider) descriptor() *etree.Element {
	el := md.New("EntityDescriptor", "entityID", p.EntityID)
	role := md.Add(el, "SPSSODescriptor", "AuthnRequestsSigned", "true", "WantAssertionsSigned", "true",
		"protocolSupportEnumeration", saml.ProtocolNS.URI)
	if p.Signer != nil {
		saml.AddKeys(role, "signing", p.Signer.Certificate())
	}
	saml.AddKeys(role, "signing", p.Also...)
	for _, key := range p.Keys {
		saml.AddKeys(role, "encryption", key.Certificate)
	}
	for _, e := range p.Logout {
		md.Add(role, "SingleLogoutService", "Binding", string(e.Binding), "Location", e.Location, "ResponseLocation", e.ResponseLocation)
	}
	md.Add(role, "AssertionConsumerService", "Binding", string(saml.BindingArtifact), "Location", p.ACS, "index", acsIndex, "isDefault", "true")
	for _, s := range p.Services {
		service := md.Add(role, "AttributeConsumingService", "index", strconv.Itoa(s.Index), "isDefault", strconv.FormatBool(s.Default))
		md.AddText(service, "ServiceName", cmp.Or(s.Name, s.UUID), "xml:lang", "nl")
		saml.AssertionNS.AddText(md.Add(service, "RequestedAttribute", "Name", saml.AttributeServiceUUID), "AttributeValue", s.UUID)
	}
	return el
}

// An IdP is what an identity provider's metadata says.
type IdP struct { //nolint:revive,staticcheck // SAML spells it IdP
	EntityID string
	Signing  []xmlsec.Certificate
	saml.Locations
}

// ParseIdP reads and verifies an identity provider's metadata. It must be signed
// with a pinned certificate. Without any, one of its own will do, and the trust
// rests on how it was fetched.
func ParseIdP(text []byte, now time.Time, pinned ...xmlsec.Certificate) (*IdP, error) { //nolint:revive,staticcheck // SAML spells it IdP
	root, err := xmlsec.Parse(text, xmlsec.MessageLimits)
	if err != nil {
		return nil, err
	}
	if !md.Is(root, "EntityDescriptor") {
		return nil, fmt.Errorf("the root element is %.60q, not an EntityDescriptor: check the metadata's address", root.Tag)
	}
	var r xmlsec.Reader
	if len(pinned) == 0 {
		if pinned, _ = saml.ReadKeys(&r, r.One(root, md, "IDPSSODescriptor")); r.Err() != nil {
			return nil, r.Err()
		}
	}
	root, err = xmlsec.Verifier{Certificates: pinned, Now: now}.Verify(root)
	if err != nil {
		return nil, fmt.Errorf("the identity provider's metadata cannot be trusted: %w", err)
	}

	saml.ReadValidUntil(&r, root, now)
	role := r.One(root, md, "IDPSSODescriptor")
	location := func(tag string, bindings ...saml.Binding) string {
		if found := saml.ReadEndpoints(&r, role, tag, bindings...); len(found) > 0 {
			return found[0].Location
		}
		return ""
	}
	idp := &IdP{EntityID: xmlsec.Attr(root, "entityID"), Locations: saml.Locations{
		Login:   location("SingleSignOnService", saml.BindingPOST, saml.BindingRedirect),
		Resolve: location("ArtifactResolutionService", saml.BindingSOAP),
		Logout:  location("SingleLogoutService", saml.BindingPOST, saml.BindingRedirect),
	}}
	idp.Signing, _ = saml.ReadKeys(&r, role)
	if r.Err() != nil {
		return nil, r.Err()
	}
	if idp.EntityID == "" || idp.Login == "" || idp.Resolve == "" || len(idp.Signing) == 0 {
		return nil, errors.New("the identity provider's metadata needs an entityID, a signing key, a SingleSignOnService and an ArtifactResolutionService")
	}
	return idp, nil
}

// Expect returns the expectation of a message from the identity provider that
// arrives at now, at one of destinations.
func (idp *IdP) Expect(now time.Time, destinations ...string) saml.Expectation {
	return saml.Expectation{
		Issuer:       idp.EntityID,
		Verifier:     xmlsec.Verifier{Certificates: idp.Signing, Now: now},
		Destinations: destinations,
	}
}

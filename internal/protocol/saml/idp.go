package saml

import (
	"fmt"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// MetadataContentType is the media type to serve metadata as.
const MetadataContentType = "text/xml; charset=utf-8"

// An IdP is the identity provider in one dialect.
type IdP struct { //nolint:revive,staticcheck // SAML spells it IdP
	Sender
	Dialect Dialect
}

// Locations are the identity provider's addresses.
type Locations struct {
	Login   string // takes both browser bindings
	Resolve string // on the back channel
	Logout  string // empty if logout is not offered
}

// Metadata returns the signed metadata. It names no date, so it can be made once.
// During a rollover, also holds the certificates that are coming or going.
func (idp IdP) Metadata(at Locations, also ...xmlsec.Certificate) ([]byte, error) {
	root := MetadataNS.New("EntityDescriptor", "ID", xmlsec.NewID(), "entityID", idp.EntityID)
	role := MetadataNS.Add(root, "IDPSSODescriptor", "WantAuthnRequestsSigned", "true", "protocolSupportEnumeration", ProtocolNS.URI)
	AddKeys(role, "signing", idp.Signer.Certificate())
	AddKeys(role, "signing", also...)
	logoutBindings := []Binding{BindingRedirect, BindingPOST}
	if idp.Dialect == V3 {
		// Nothing is ever encrypted to it, but clients expect DigiD's pair.
		AddKeys(role, "encryption", idp.Signer.Certificate())
	} else {
		root.CreateAttr("cacheDuration", "PT24H")
		logoutBindings = []Binding{BindingPOST}
	}
	MetadataNS.Add(role, "ArtifactResolutionService", "Binding", string(BindingSOAP), "Location", at.Resolve, "index", "0")
	if at.Logout != "" {
		for _, binding := range logoutBindings {
			MetadataNS.Add(role, "SingleLogoutService", "Binding", string(binding), "Location", at.Logout)
		}
	}
	for _, binding := range []Binding{BindingPOST, BindingRedirect} {
		MetadataNS.Add(role, "SingleSignOnService", "Binding", string(binding), "Location", at.Login)
	}
	if err := idp.Signer.Sign(root); err != nil {
		return nil, err
	}
	return xmlsec.Marshal(root), nil
}

// A Reply ties an answer to the request it is for.
type Reply struct {
	RequestID string
	ACS       string
}

// Grant answers the ArtifactResolve resolveID with an assertion, and returns the
// SOAP envelope. It costs two signatures, and a third for Advice. Every instant
// in it is now, because clients refuse one that is a minute old.
func (idp IdP) Grant(resolveID string, to Reply, a Authentication, now time.Time) ([]byte, error) {
	assertion, err := idp.assertion(to, a, now)
	if err != nil {
		return nil, err
	}
	response := idp.response(to, StatusSuccess, now)
	response.AddChild(assertion)
	return idp.artifactResponse(resolveID, StatusSuccess, response, now)
}

// Fail answers resolveID with a login that failed; see [Dialect.Status].
func (idp IdP) Fail(resolveID string, to Reply, status Status, now time.Time) ([]byte, error) {
	if status.Code != Requester && status.Code != Responder {
		return nil, fmt.Errorf("the status %q does not report a failure", status)
	}
	return idp.artifactResponse(resolveID, StatusSuccess, idp.response(to, status, now), now)
}

// Deny answers resolveID when there is nothing to give: the artifact is unknown,
// used, expired or another provider's, or the request invalid. message may be
// empty. SAML would have an empty Success here, on which real clients crash.
func (idp IdP) Deny(resolveID, message string, now time.Time) ([]byte, error) {
	status := statusDenied
	status.Message = message
	return idp.artifactResponse(resolveID, status, nil, now)
}

func (idp IdP) response(to Reply, status Status, now time.Time) *etree.Element {
	el := idp.element(ProtocolNS, "Response", now, "Destination", to.ACS, "InResponseTo", to.RequestID)
	status.addTo(el)
	return el
}

func (idp IdP) artifactResponse(resolveID string, status Status, response *etree.Element, now time.Time) ([]byte, error) {
	draft := idp.Draft("ArtifactResponse", "", now, "InResponseTo", resolveID)
	status.addTo(draft.Element)
	if response != nil {
		draft.Element.AddChild(response)
	}
	return draft.SOAP()
}

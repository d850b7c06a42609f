// Package sp is the service provider's side of DigiD SAML 3.x and eID SAML 4.x.
//
// Fill in a [Provider], register its [Provider.Metadata], and give it the
// identity provider from [ParseIdP]. A login is then:
//
//	draft, pending := p.AuthnRequest(sp.Request{Level: assurance.Midden}, now)
//	location, err := draft.Redirect(relayState) // or draft.POST
//	... keep pending with the browser's session, until it is back at the ACS ...
//	login, err := p.Resolve(ctx, mutualTLSClient, query.Get("SAMLart"), pending, now)
//
// A login that failed or was cancelled gives a [*StatusError]; an answer that
// cannot be trusted gives a [*saml.Refusal]. Use a [Pending] once. To log out,
// use [saml.Sender.LogoutRequest], and read what comes back with [IdP.Expect].
//
// Like package saml, this keeps no state and has no clock.
package sp

import (
	"cmp"
	"crypto"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// acsIndex is the index of a Provider's one assertion consumer service.
const acsIndex = "0"

// A Provider is a service provider of 3.x, or a DV or LC of 4.x.
type Provider struct {
	saml.Sender
	Dialect saml.Dialect
	ACS     string
	Logout  []saml.Endpoint // optional
	// Also lists more signing certificates: for TLS, or for a rollover.
	Also []xmlsec.Certificate

	Keys     []Key          // a DV's encryption keys
	Services []saml.Service // a DV's services
	Clients  []Client       // an LC's DVs

	// IdP is needed for everything but Metadata.
	IdP *IdP //nolint:revive,staticcheck // SAML spells it IdP
}

// A Key is an encryption certificate with its private key, which is needed
// only to read answers.
type Key struct {
	Certificate xmlsec.Certificate
	Private     crypto.Decrypter
}

// A Client is a DV that an LC connects for.
type Client struct {
	EntityID string
	Keys     []Key
}

// A Request says what login is wanted.
type Request struct {
	// Level is the minimum. 3.x needs one; on 4.x it may be left to the catalogue.
	Level      assurance.Level `json:"level,omitzero"`
	ForceAuthn bool            `json:"force_authn,omitempty"`

	// The rest is for 4.x.

	// ServiceUUID may be empty for a DV, which then gets its default service.
	ServiceUUID string `json:"service_uuid,omitempty"`
	// Client is the entity ID of the DV that an LC asks for.
	Client       string   `json:"client,omitempty"`
	IDPList      []string `json:"idp_list,omitempty"`
	RequesterIDs []string `json:"requester_ids,omitempty"`
}

// A Pending login is what the answer will be checked against. It can be stored as JSON.
type Pending struct {
	ID string `json:"id"`
	Request
}

// AuthnRequest drafts a request to log someone in.
func (p *Provider) AuthnRequest(r Request, now time.Time) (*saml.Draft, Pending) {
	draft := p.Draft("AuthnRequest", p.IdP.Login, now, "AssertionConsumerServiceIndex", acsIndex)
	el := draft.Element
	if r.ForceAuthn {
		el.CreateAttr("ForceAuthn", "true")
	}
	if p.Dialect == saml.V4 && r.ServiceUUID != "" {
		if index, ok := p.serviceIndex(r.ServiceUUID); ok && r.Client == "" {
			el.CreateAttr("AttributeConsumingServiceIndex", strconv.Itoa(index))
		} else {
			extensions := saml.ProtocolNS.Add(el, "Extensions")
			saml.AddAttribute(extensions, saml.AttributeIntendedAudience, cmp.Or(r.Client, p.EntityID))
			saml.AddAttribute(extensions, saml.AttributeServiceUUID, r.ServiceUUID)
		}
	}
	if r.Level.Valid() {
		context := saml.ProtocolNS.Add(el, "RequestedAuthnContext", "Comparison", "minimum")
		saml.AssertionNS.AddText(context, "AuthnContextClassRef", p.Dialect.LevelURI(r.Level))
	}
	if len(r.IDPList)+len(r.RequesterIDs) > 0 {
		r.addScoping(saml.ProtocolNS.Add(el, "Scoping"))
	}
	return draft, Pending{ID: draft.ID, Request: r}
}

func (p *Provider) serviceIndex(uuid string) (int, bool) {
	for _, s := range p.Services {
		if strings.EqualFold(s.UUID, uuid) {
			return s.Index, true
		}
	}
	return 0, false
}

func (r Request) addScoping(scoping *etree.Element) {
	if len(r.IDPList) > 0 {
		list := saml.ProtocolNS.Add(scoping, "IDPList")
		for _, id := range r.IDPList {
			saml.ProtocolNS.Add(list, "IDPEntry", "ProviderID", id)
		}
	}
	for _, id := range r.RequesterIDs {
		saml.ProtocolNS.AddText(scoping, "RequesterID", id)
	}
}

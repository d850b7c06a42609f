package saml

import (
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// An AuthnRequest is a request to log someone in, checked against the metadata
// of the provider that signed it. What is left to the caller needs its own
// records: replay, the catalogue, and the parties that Scoping may name.
type AuthnRequest struct {
	Header
	ACS        string // the registered address that gets the artifact
	Level      LevelRequest
	ForceAuthn bool

	// Audience is the entity ID of the provider that the login is for: the
	// issuer, or one of the Clients of an LC.
	Audience string
	// ServiceUUID is in lower case. It is empty on 3.x, and when a DV names no
	// service and its metadata has none.
	ServiceUUID string
	// IDPList and RequesterIDs are the entity IDs in Scoping, on 4.x.
	IDPList, RequesterIDs []string
}

// Reply returns what the answer to this request needs of it.
func (a *AuthnRequest) Reply() Reply { return Reply{RequestID: a.ID, ACS: a.ACS} }

// AuthnRequest verifies and reads the message as a request of provider p. The
// order of its children is not enforced, because real clients stray from it.
func (m *Message) AuthnRequest(d Dialect, p *Provider, e Expectation) (*AuthnRequest, error) {
	var r xmlsec.Reader
	el, header, err := m.Open(&r, "AuthnRequest", e)
	if err != nil {
		return nil, err
	}
	a := &AuthnRequest{
		Header:     header,
		ACS:        readACS(&r, el, p),
		Level:      readLevel(&r, el, d),
		ForceAuthn: readBool(&r, el, "ForceAuthn"),
		Audience:   p.EntityID,
	}
	if readBool(&r, el, "IsPassive") {
		r.Failf("IsPassive is not supported: leave it out")
	}
	for _, tag := range []string{"Subject", "Conditions"} {
		if r.Optional(el, AssertionNS, tag) != nil {
			r.Failf("an AuthnRequest with %s is not supported: leave it out", tag)
		}
	}
	if d == V4 {
		if a.Destination == "" {
			r.Failf("the Destination is missing: it must be one of %q", e.Destinations)
		}
		a.Audience, a.ServiceUUID = readService(&r, el, p)
		a.IDPList, a.RequesterIDs = readScoping(&r, r.Optional(el, ProtocolNS, "Scoping"))
	}
	if r.Err() != nil {
		return nil, invalid(a.Reply(), d.Status(Unusable), r.Err())
	}
	return a, nil
}

// readACS returns the default address if the request names none, or a wrong
// one: the refusal has to go somewhere safe.
func readACS(r *xmlsec.Reader, el *etree.Element, p *Provider) string {
	index, byIndex := readIndex(r, el, "AssertionConsumerServiceIndex")
	location, binding := xmlsec.Attr(el, "AssertionConsumerServiceURL"), Binding(xmlsec.Attr(el, "ProtocolBinding"))
	if byIndex && (location != "" || binding != "") {
		r.Failf("AssertionConsumerServiceIndex excludes AssertionConsumerServiceURL and ProtocolBinding: give the index or the URL")
	}
	if binding != "" && binding != BindingArtifact {
		r.Failf("the ProtocolBinding is %.100q: answers travel by %s only", binding, BindingArtifact)
	}
	for _, acs := range p.ACS {
		if byIndex && acs.Index == index || !byIndex && acs.Location == location {
			return acs.Location
		}
	}
	if byIndex {
		r.Failf("your metadata has no AssertionConsumerService with index %d and the artifact binding: use a registered index", index)
	} else if location != "" {
		r.Failf("the AssertionConsumerServiceURL %.200q is not in your metadata with the artifact binding: it must match exactly, like %.200q", location, p.defaultACS())
	}
	return p.defaultACS()
}

func readLevel(r *xmlsec.Reader, el *etree.Element, d Dialect) LevelRequest {
	context := r.Optional(el, ProtocolNS, "RequestedAuthnContext")
	if context == nil {
		if d == V3 {
			r.Failf(`RequestedAuthnContext is missing: ask for a level, such as %s with Comparison="minimum"`, levels[0].v3)
		}
		return LevelRequest{}
	}
	level, err := ParseLevel(r.Text(r.One(context, AssertionNS, "AuthnContextClassRef")))
	if err != nil {
		r.Failf("%w", err)
	}
	request, err := d.compare(level, xmlsec.Attr(context, "Comparison"))
	if err != nil {
		r.Failf("%w", err)
	}
	return request
}

// readService applies the two ways of 4.x to name a service: an index into the
// metadata, or Extensions.
func readService(r *xmlsec.Reader, el *etree.Element, p *Provider) (audience, uuid string) {
	extensions := r.Optional(el, ProtocolNS, "Extensions")
	audience = AttributeText(r, extensions, AttributeIntendedAudience)
	uuid = strings.ToLower(AttributeText(r, extensions, AttributeServiceUUID))
	index, byIndex := readIndex(r, el, "AttributeConsumingServiceIndex")

	switch extended := audience != "" || uuid != ""; {
	case extended && byIndex:
		r.Failf("the service is named both by AttributeConsumingServiceIndex and in Extensions: use one of the two")
	case (extended || p.IsLC()) && (audience == "" || uuid == ""):
		r.Failf("Extensions must hold the attributes %s and %s", AttributeIntendedAudience, AttributeServiceUUID)
	case extended:
		checkUUID(r, uuid)
		if p.Audience(audience) == nil {
			r.Failf("the IntendedAudience %.100q is not a service provider in your metadata: add it and register again", audience)
		}
	case byIndex:
		for _, s := range p.Services {
			if s.Index == index {
				return p.EntityID, s.UUID
			}
		}
		r.Failf("your metadata has no AttributeConsumingService with index %d and a %s: use a registered index", index, AttributeServiceUUID)
	default:
		return p.EntityID, p.defaultService()
	}
	return audience, uuid
}

func readScoping(r *xmlsec.Reader, scoping *etree.Element) (idps, requesters []string) {
	for _, entry := range ProtocolNS.Children(r.Optional(scoping, ProtocolNS, "IDPList"), "IDPEntry") {
		idps = append(idps, xmlsec.Attr(entry, "ProviderID"))
	}
	for _, requester := range ProtocolNS.Children(scoping, "RequesterID") {
		requesters = append(requesters, r.Text(requester))
	}
	return idps, requesters
}

// AttributeValues returns the AttributeValue elements of parent's Attribute name.
func AttributeValues(parent *etree.Element, name string) []*etree.Element {
	var values []*etree.Element
	for _, attribute := range AssertionNS.Children(parent, "Attribute") {
		if xmlsec.Attr(attribute, "Name") == name {
			values = append(values, AssertionNS.Children(attribute, "AttributeValue")...)
		}
	}
	return values
}

// AttributeText returns the one value of parent's Attribute name, or "".
func AttributeText(r *xmlsec.Reader, parent *etree.Element, name string) string {
	values := AttributeValues(parent, name)
	if len(values) > 1 {
		r.Failf("the attribute %s has %d values: give one", name, len(values))
	}
	if len(values) != 1 {
		return ""
	}
	return r.Text(values[0])
}

// AddAttribute appends an Attribute with one value, unless that is empty.
func AddAttribute(parent *etree.Element, name, value string) {
	if value != "" {
		AssertionNS.AddText(AssertionNS.Add(parent, "Attribute", "Name", name), "AttributeValue", value)
	}
}

func readBool(r *xmlsec.Reader, el *etree.Element, name string) bool {
	switch text := strings.TrimSpace(xmlsec.Attr(el, name)); text {
	case "true", "1":
		return true
	case "false", "0", "":
	default:
		r.Failf(`%s is %.20q: write "true" or "false"`, name, text)
	}
	return false
}

func readIndex(r *xmlsec.Reader, el *etree.Element, name string) (index int, present bool) {
	text := strings.TrimSpace(xmlsec.Attr(el, name))
	if text == "" {
		return 0, false
	}
	n, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		r.Failf("%s is %.20q: write a number from 0 to 65535", name, text)
	}
	return int(n), true
}

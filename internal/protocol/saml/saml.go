// Package saml reads and writes the messages of DigiD SAML 3.x and of eID SAML
// 4.x (ST-SAML), as the identity provider. Package sp is the other side.
//
// A provider is registered from its metadata with [ParseProvider]. A login is:
//
//	m, err := saml.ReadRedirect(rawQuery)     // or ReadPOST
//	p := lookUp(m.ClaimedIssuer())            // nothing is trusted yet
//	req, err := m.AuthnRequest(saml.V3, p, p.Expect(now, loginURL))
//	... the citizen logs in ...
//	redirect(saml.NewArtifact(idp.EntityID).URL(req.ACS, m.RelayState()))
//
//	m, err = saml.ReadSOAP(body)
//	resolve, err := m.ArtifactResolve(p.Expect(now, ownURLs...))
//	body, err = idp.Grant(resolve.ID, req.Reply(), authentication, now) // or Fail, Deny
//
// A [Message] shows only its claimed issuer until its signature is verified;
// every field after that is read from the verified element. An error about a
// message is a [*Refusal], whose Kind says how to answer and whose text tells
// the integrator what to change.
//
// The package keeps no state and has no clock. The caller remembers request IDs
// for [ReplayWindow], makes artifacts single-use, matches the TLS client
// certificate ([Provider.HasCertificate]) and enforces the level. Randomness
// comes from crypto/rand, which a test sets with testing/cryptotest.
package saml

import (
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A Dialect is one of the two interfaces that providers speak.
type Dialect int

// The dialects. Their values are the major versions.
const (
	V3 Dialect = 3 // DigiD SAML 3.x
	V4 Dialect = 4 // eID SAML 4.x and ST-SAML
)

func (d Dialect) String() string { return fmt.Sprintf("SAML %d.x", int(d)) }

// The namespaces of SAML 2.0.
var (
	ProtocolNS  = xmlsec.Namespace{Prefix: "samlp", URI: "urn:oasis:names:tc:SAML:2.0:protocol"}
	AssertionNS = xmlsec.Namespace{Prefix: "saml", URI: "urn:oasis:names:tc:SAML:2.0:assertion"}
	MetadataNS  = xmlsec.Namespace{Prefix: "md", URI: "urn:oasis:names:tc:SAML:2.0:metadata"}
)

// A Binding is a way for a message to travel.
type Binding string

// The bindings in use.
const (
	BindingRedirect Binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
	BindingPOST     Binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
	BindingArtifact Binding = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact"
	BindingSOAP     Binding = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP"
)

// The names of the attributes of 4.x.
const (
	AttributeServiceUUID        = "urn:nl-eid-gdi:1.0:ServiceUUID"
	AttributeIntendedAudience   = "urn:nl-eid-gdi:1.0:IntendedAudience"
	AttributeActingSubjectID    = "urn:nl-eid-gdi:1.0:ActingSubjectID"
	AttributeLegalSubjectID     = "urn:nl-eid-gdi:1.0:LegalSubjectID"
	AttributeRepresentationType = "urn:nl-eid-gdi:1.1:RepresentationType"
)

// MethodBearer is the one way in which a subject is confirmed.
const MethodBearer = "urn:oasis:names:tc:SAML:2.0:cm:bearer"

// timestamp writes UTC in whole seconds: some clients ignore an offset.
func timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// ParseTime reads an xs:dateTime. Without a zone it is UTC (SAML core 1.3.3).
func ParseTime(text string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time: write it as 2026-01-31T12:00:00Z", text)
}

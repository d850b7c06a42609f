package saml

import (
	"fmt"
	"log/slog"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

const redacted = "[redacted]"

const (
	formatTransient  = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
	formatPersistent = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
)

// A NameID names a person, and prints as redacted. Convert it to a string to use it.
type NameID string

// Format hides the name from fmt.
func (NameID) Format(f fmt.State, _ rune) { fmt.Fprint(f, redacted) }

// LogValue hides the name from slog.
func (NameID) LogValue() slog.Value { return slog.StringValue(redacted) }

// A Sector says what kind of number a NameID of 3.x holds.
type Sector string

// SectorBSN is the sector of the citizen service number.
const SectorBSN Sector = "00000000"

// NameID returns the subject of 3.x for a number in this sector.
func (s Sector) NameID(number string) NameID { return NameID("s" + string(s) + ":" + number) }

// Number returns the number in a NameID of 3.x, if it is of this sector.
func (s Sector) Number(name NameID) (number string, ok bool) {
	if number, ok = strings.CutPrefix(string(name), "s"+string(s)+":"); !ok {
		return "", false
	}
	return number, true
}

// TransientNameID returns a subject for 4.x, which says nothing of the person.
func TransientNameID() NameID { return NameID(xmlsec.NewID()) }

// An IdentifierKind is the NameQualifier of an identifier in 4.x.
type IdentifierKind string

// The kinds of identifier.
const (
	LegacyBSN          IdentifierKind = "urn:nl-eid-gdi:1.0:id:legacy-BSN" // nine digits
	EncryptedIdentity  IdentifierKind = "urn:nl-eid-gdi:1.0:id:BSN"        // a VI, as base64 of its DER
	EncryptedPseudonym IdentifierKind = "urn:nl-eid-gdi:1.0:id:Pseudonym"  // a VP, likewise
)

// An Identifier is the content of an EncryptedID.
type Identifier struct {
	Kind  IdentifierKind
	Value NameID
}

// LogValue shows slog the kind alone.
func (i Identifier) LogValue() slog.Value { return slog.StringValue(string(i.Kind) + " " + redacted) }

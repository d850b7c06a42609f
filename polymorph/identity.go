package polymorph

import (
	"errors"
	"unique"

	"golang.org/x/crypto/cryptobyte/asn1"
)

const maxIdentifier = 255

var identityOID = schemeOID(1, 3, 1)

// An IdentityType is a capital letter that tells what an identifier is.
type IdentityType byte

// The types in use.
const (
	TypeBSN   IdentityType = 'B'
	TypeEIDAS IdentityType = 'E'
)

// String returns the letter, or "" for the zero value.
func (t IdentityType) String() string {
	if t == 0 {
		return ""
	}
	return string(rune(t))
}

// An Identity is a BSN or another identifier of a person. Identities can be
// compared with ==, and print as "[redacted]". The zero value is no identity.
type Identity struct {
	redacted
	kind       IdentityType
	identifier unique.Handle[string]
}

// NewIdentity makes an identity from up to 255 ASCII characters. One of more
// than 15 can have pseudonyms, but does not fit in a PI, PIP or DEI. For a BSN
// prefer [BSN.Identity], which has applied the 11-proof.
func NewIdentity(kind IdentityType, identifier string) (Identity, error) {
	switch {
	case kind < 'A' || kind > 'Z':
		return Identity{}, errors.New("the type of an identity is a capital letter")
	case identifier == "" || len(identifier) > maxIdentifier || !isPrintable(identifier):
		return Identity{}, errors.New("an identifier is 1 to 255 ASCII characters")
	case kind == TypeBSN && (len(identifier) > bsnLength || !allDigits(identifier)):
		return Identity{}, errors.New("an identifier of type B is at most 9 digits")
	case kind == TypeBSN:
		// Without this, one person would have two pseudonyms.
		identifier = padBSN(identifier)
	}
	return Identity{kind: kind, identifier: unique.Make(identifier)}, nil
}

// IsZero reports whether id is no identity.
func (id Identity) IsZero() bool { return id.identifier == unique.Handle[string]{} }

// Type tells what the identifier is.
func (id Identity) Type() IdentityType { return id.kind }

// Identifier reveals the identifier. A BSN always has nine digits.
func (id Identity) Identifier() string {
	if id.IsZero() {
		return ""
	}
	return id.identifier.Value()
}

// BSN returns the identity as a BSN, if it is one and passes the 11-proof.
func (id Identity) BSN() (BSN, error) {
	if id.kind != TypeBSN {
		return BSN{}, errors.New("the identity is not a BSN")
	}
	return ParseBSN(id.Identifier())
}

// Standard reveals the identity as Logius' decryptor prints it: a BSN bare, any
// other identifier after its type letter.
func (id Identity) Standard() string {
	if id.kind == TypeBSN {
		return id.Identifier()
	}
	return id.kind.String() + id.Identifier()
}

// An IdentityRecord is the scheme's structure for a decrypted identity.
type IdentityRecord struct {
	SchemeKeySet int
	Recipient    OIN
	Identity     Identity
}

// ParseIdentityRecord reads a record from base64 or DER.
func ParseIdentityRecord(data []byte) (IdentityRecord, error) {
	var record IdentityRecord
	_, err := readEncoded("identity", data, func(r *reader) {
		if id := r.oid(); id != identityOID {
			r.misplaced(id, describe(identityOID))
		}
		record.SchemeKeySet = r.schemeKeySet()
		record.Recipient = r.oin(asn1.IA5String, "recipient")
		identity, err := NewIdentity(r.identityType(), r.text("identifier"))
		r.check(err)
		record.Identity = identity
	})
	if err != nil {
		return IdentityRecord{}, err
	}
	return record, nil
}

// Base64 reveals the record as the base64 of its DER.
func (record IdentityRecord) Base64() string {
	return string(encodeBase64(sequence(func(w *writer) {
		w.head(identityOID, record.SchemeKeySet)
		w.text(record.Recipient.digits)
		w.number(int64(record.Identity.kind))
		w.text(record.Identity.Identifier())
	})))
}

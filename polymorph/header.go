package polymorph

import (
	"errors"
	"fmt"
	"math"
)

const (
	schemeVersion = 1
	maxVersion    = math.MaxInt32
)

// A Kind tells what a value or message holds.
type Kind uint8

// The polymorphic kinds are for a transformer, the others for a recipient.
const (
	KindPI  Kind = iota + 1 // polymorphic identity
	KindPP                  // polymorphic pseudonym
	KindPIP                 // both in one
	KindVI                  // encrypted identity, also called EI
	KindVP                  // encrypted pseudonym, also called EP
	KindDEI                 // encrypted identity straight from activation
	KindDEP                 // encrypted pseudonym straight from activation
)

// String returns the abbreviation, such as "PIP".
func (k Kind) String() string {
	if l, ok := layouts[k]; ok {
		return l.name
	}
	return fmt.Sprintf("Kind(%d)", uint8(k))
}

// MarshalText returns the abbreviation, or empty text for the zero value.
func (k Kind) MarshalText() ([]byte, error) { return []byte(layouts[k].name), nil }

// UnmarshalText reads what MarshalText wrote.
func (k *Kind) UnmarshalText(text []byte) error {
	if *k = 0; len(text) == 0 {
		return nil
	}
	for kind, l := range layouts {
		if l.name == string(text) {
			*k = kind
			return nil
		}
	}
	return errors.New("the kind is none of PI, PP, PIP, VI, VP, DEI and DEP")
}

// A Party is an organisation together with one version of its keys.
type Party struct {
	OIN OIN
	// KeySetVersion is by custom the date from which the organisation's
	// certificate is valid, as the number YYYYMMDD.
	KeySetVersion int
}

// String returns the OIN and the version, for people to read.
func (p Party) String() string { return fmt.Sprintf("%s version %d", p.OIN, p.KeySetVersion) }

func (p Party) check() error {
	if p.OIN.IsZero() {
		return errors.New("the party has no OIN")
	}
	return checkVersion("key set version", p.KeySetVersion)
}

func checkVersion(name string, version int) error {
	if version < 0 || version > maxVersion {
		return fmt.Errorf("the %s must be from 0 to %d", name, maxVersion)
	}
	return nil
}

// A Header is what anyone can read of a value or message.
type Header struct {
	Kind Kind
	// SchemeKeySet is the version of the scheme's keys.
	SchemeKeySet int
	Creator      OIN
	// Recipient is the authentication provider in a PI, PP or PIP, and the
	// service provider in the other kinds.
	Recipient Party
	// Type is zero in a PI, VI or DEI, where it is encrypted.
	Type IdentityType
	// Diversifier is optional in a VP or DEP.
	Diversifier Diversifier
	// AuthorizedParty is who may present a DEI or DEP. A DEP need not name one.
	AuthorizedParty OIN
}

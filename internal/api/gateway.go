package api

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// Catalogue is the gateway's list of providers.
type Catalogue interface {
	// Vet returns the provider that Register would make, or why it would not.
	Vet(ctx context.Context, r Registration) (Provider, error)
	// Register admits a provider. Its party must be recognised by [Keys].
	Register(ctx context.Context, r Registration) (Provider, error)
	// Providers lists the providers by name.
	Providers(ctx context.Context) ([]Provider, error)
	// Switch turns a provider's logins off or on.
	Switch(ctx context.Context, s ProviderSwitch) error
	// Remove forgets a provider, with its logins in flight.
	Remove(ctx context.Context, id EntityID) error
}

// An EntityID names a provider or a supplier in its protocol.
type EntityID string

// An Identifier is what a provider learns of the citizen.
type Identifier string

// The identifiers.
const (
	// LegacyBSN is the BSN as digits, which the gateway decrypts for the provider.
	LegacyBSN Identifier = "legacy-bsn"
	// EncryptedBSN is a VI.
	EncryptedBSN Identifier = "bsn"
	// EncryptedPseudonym is a VP.
	EncryptedPseudonym Identifier = "pseudonym"
)

// ParseIdentifier reads an identifier's name in any letter case.
func ParseIdentifier(s string) (Identifier, error) {
	switch id := Identifier(strings.ToLower(s)); id {
	case LegacyBSN, EncryptedBSN, EncryptedPseudonym:
		return id, nil
	}
	return "", fmt.Errorf("unknown identifier %.20q: use legacy-bsn, bsn or pseudonym", s)
}

// RevealsBSN reports whether the provider must be authorised for the BSN.
func (id Identifier) RevealsBSN() bool { return id == LegacyBSN || id == EncryptedBSN }

// Terms are what the operator decides about a provider.
type Terms struct {
	OIN        polymorph.OIN   `json:"oin"`
	Name       string          `json:"name"` // as citizens see it
	Identifier Identifier      `json:"identifier"`
	Level      assurance.Level `json:"level"` // the minimum for every login
	// Services are those that a request may name. By default, all in the metadata.
	Services []Service `json:"services,omitempty"`

	// For old software on 3.x.
	AllowSHA1            bool `json:"allow_sha1,omitempty"`
	SubstantieelAsMidden bool `json:"substantieel_as_midden,omitempty"`
}

// A Service is one thing that a provider logs citizens in for.
type Service struct {
	UUID  string          `json:"uuid"`
	Level assurance.Level `json:"level,omitzero"` // a minimum above the provider's
}

// A Registration asks to admit a provider.
type Registration struct {
	Terms
	// Metadata is the provider's own, or that of the supplier that connects for it.
	Metadata []byte `json:"metadata"`
	// Replace allows it to take the place of a provider with the same entity ID.
	Replace bool `json:"replace,omitempty"`
	// Keys open the provider's VIs. They are given for [LegacyBSN] only.
	Keys Secret `json:"keys,omitempty"`
}

// A Provider is an entry of the catalogue.
type Provider struct {
	EntityID EntityID `json:"entity_id"`
	Terms
	Supplier EntityID `json:"supplier,omitempty"` // the LC that connects for it
	Disabled bool     `json:"disabled,omitempty"`

	// From the metadata.
	Endpoints    []string              `json:"endpoints"`
	Certificates []ProviderCertificate `json:"certificates"`
}

// A ProviderCertificate describes a certificate in a provider's metadata.
type ProviderCertificate struct {
	Use       string    `json:"use"` // "signing", which includes TLS, or "encryption"
	Subject   string    `json:"subject"`
	NotBefore time.Time `json:"not_before"`
	NotAfter  time.Time `json:"not_after"`
}

// A ProviderSwitch turns a provider off or on.
type ProviderSwitch struct {
	EntityID EntityID `json:"entity_id"`
	Disabled bool     `json:"disabled"`
}

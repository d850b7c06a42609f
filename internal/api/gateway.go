package api

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/token"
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

	// RiskClass, if declared, raises the minimum level to what the class needs.
	RiskClass RiskClass `json:"risk_class,omitempty"`

	// SSODomain names the providers with which it shares single sign-on, if any.
	SSODomain string `json:"sso_domain,omitempty"`
	// SSOConfirm has the citizen confirm before single sign-on lets it in.
	SSOConfirm bool `json:"sso_confirm,omitempty"`

	// Mandates lets a representative log in for someone else, on SAML 4.x and
	// OpenID Connect. The provider must then look for the second party.
	Mandates bool `json:"mandates,omitempty"`

	// Also orders the citizen for some of the scheme's own parties. Their VIs
	// and VPs follow the provider's own in a SAML 4.x answer, in this order.
	// Only [PortalParty] can have them, and it must.
	Also []Order `json:"also,omitempty"`

	// For old software on 3.x.
	AllowSHA1            bool `json:"allow_sha1,omitempty"`
	SubstantieelAsMidden bool `json:"substantieel_as_midden,omitempty"`
}

// A Service is one thing that a provider logs citizens in for.
type Service struct {
	UUID  string          `json:"uuid"`
	Level assurance.Level `json:"level,omitzero"` // a minimum above the provider's
	// RiskClass, if declared, raises the minimum likewise.
	RiskClass RiskClass `json:"risk_class,omitempty"`
}

// A Registration asks to admit a provider.
type Registration struct {
	Terms
	// Metadata is the provider's own, or that of the supplier that connects for
	// it: SAML metadata, or an OpenID Connect client's as JSON (RFC 7591).
	Metadata []byte `json:"metadata"`
	// AllowClientSecret gives such a client a secret, which the NL GOV profile forbids.
	AllowClientSecret bool `json:"allow_client_secret,omitempty"`
	// Replace allows it to take the place of a provider with the same entity ID.
	Replace bool `json:"replace,omitempty"`
	// Keys are the provider's key files. They are given only if [Provider.NeedsKeysHeld].
	Keys Secret `json:"keys,omitempty"`
}

// A Provider is an entry of the catalogue.
type Provider struct {
	EntityID EntityID `json:"entity_id"`
	Terms
	Supplier EntityID `json:"supplier,omitempty"` // the LC that connects for it
	Disabled bool     `json:"disabled,omitempty"`

	// ClientSecret is in the result of Register, and never again.
	ClientSecret token.Token `json:"client_secret,omitempty"`

	// From the metadata.
	Protocol     Protocol              `json:"protocol"`
	Pairwise     bool                  `json:"pairwise,omitempty"` // the gateway makes a stable sub for it
	Endpoints    []string              `json:"endpoints"`
	Certificates []ProviderCertificate `json:"certificates"`
}

// NeedsKeysHeld reports whether the gateway decrypts for the provider.
func (p Provider) NeedsKeysHeld() bool { return p.Identifier == LegacyBSN || p.Pairwise }

// A Protocol is what a provider's metadata is for.
type Protocol string

// The protocols.
const (
	SAML Protocol = "saml"
	OIDC Protocol = "oidc"
)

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

// Denied is the ending of a login that the gateway will not serve. No means can give it.
const Denied Ending = "denied"

// Likeness is history as single sign-on sees it. It tells whether the person
// who logs in is the one whose session the browser has, and nothing more.
type Likeness interface {
	Same(ctx context.Context, pair SubjectPair) (bool, error)
}

// A SubjectPair is two VPs for history.
type SubjectPair [2]*polymorph.Message

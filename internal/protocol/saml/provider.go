package saml

import (
	"cmp"
	"crypto/x509"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A Provider is what a service provider's metadata says. It can be stored as JSON.
type Provider struct {
	EntityID   string    `json:"entity_id"`
	ValidUntil time.Time `json:"valid_until,omitzero"`
	// Signing holds the certificates for messages and for TLS, which metadata
	// does not tell apart.
	Signing    []xmlsec.Certificate `json:"signing,omitempty"`
	Encryption []xmlsec.Certificate `json:"encryption,omitempty"`
	// ACS holds the assertion consumer services with the artifact binding.
	ACS      []Endpoint `json:"acs,omitempty"`
	Logout   []Endpoint `json:"logout,omitempty"`
	Services []Service  `json:"services,omitempty"`
	// Clients are the DVs that an LC connects for.
	Clients []Provider `json:"clients,omitempty"`
}

// An Endpoint is an address in metadata.
type Endpoint struct {
	Binding          Binding `json:"binding"`
	Location         string  `json:"location"`
	ResponseLocation string  `json:"response_location,omitempty"`
	Index            int     `json:"index,omitempty"`
	Default          bool    `json:"default,omitempty"`
}

// ResponseURL returns where answers go (SAML metadata 2.2.2).
func (e Endpoint) ResponseURL() string { return cmp.Or(e.ResponseLocation, e.Location) }

// A Service is an AttributeConsumingService that names a ServiceUUID.
type Service struct {
	Index   int    `json:"index"`
	Default bool   `json:"default,omitempty"`
	Name    string `json:"name,omitempty"`
	UUID    string `json:"uuid"` // in lower case
}

// Expect returns the expectation of a message from p that arrives at now, at
// one of destinations. Set AllowSHA1 on it for a provider with that allowance.
func (p *Provider) Expect(now time.Time, destinations ...string) Expectation {
	return Expectation{
		Issuer:       p.EntityID,
		Verifier:     xmlsec.Verifier{Certificates: p.Signing, Now: now},
		Destinations: destinations,
	}
}

// HasCertificate reports whether a TLS client certificate is registered for p
// and valid at now.
func (p *Provider) HasCertificate(certificate *x509.Certificate, now time.Time) bool {
	return slices.ContainsFunc(p.Signing, func(c xmlsec.Certificate) bool {
		return c.X509.Equal(certificate) && c.CheckValidity(now) == nil
	})
}

// IsLC reports whether p is a supplier that connects for others.
func (p *Provider) IsLC() bool {
	entity, err := ParseEntity(p.EntityID)
	return err == nil && entity.Role == RoleLC
}

// Audience returns the provider with entityID if p may ask logins for it, or
// nil: an LC may for its clients, any other provider for itself.
func (p *Provider) Audience(entityID string) *Provider {
	if !p.IsLC() && entityID == p.EntityID {
		return p
	}
	for i := range p.Clients {
		if p.Clients[i].EntityID == entityID {
			return &p.Clients[i]
		}
	}
	return nil
}

// LogoutEndpoint returns p's logout endpoint for a binding, if it has one.
func (p *Provider) LogoutEndpoint(binding Binding) (Endpoint, bool) {
	for _, e := range p.Logout {
		if e.Binding == binding {
			return e, true
		}
	}
	return Endpoint{}, false
}

func (p *Provider) defaultACS() string {
	return defaultOf(p.ACS, func(e Endpoint) bool { return e.Default }).Location
}

func (p *Provider) defaultService() string {
	return defaultOf(p.Services, func(s Service) bool { return s.Default }).UUID
}

// defaultOf returns the item marked as default, or else the first.
func defaultOf[T any](items []T, marked func(T) bool) (item T) {
	if len(items) == 0 {
		return item
	}
	return items[max(0, slices.IndexFunc(items, marked))]
}

func validAt(certificates []xmlsec.Certificate, now time.Time) []xmlsec.Certificate {
	return slices.DeleteFunc(slices.Clone(certificates), func(c xmlsec.Certificate) bool { return c.CheckValidity(now) != nil })
}

package gateway

import (
	"context"
	"crypto/x509"
	"encoding/json"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A connection is what the metadata of whoever sends requests says. It has one
// of the two.
type connection struct {
	SAML *saml.Provider `json:"saml,omitempty"`
	OIDC *oidc.Client   `json:"oidc,omitempty"`
}

func (g *Gateway) connection(ctx context.Context, id api.EntityID) (*connection, error) {
	revision, err := store.Column[string](g.db.ByKey().Row(ctx, "SELECT revision FROM connections WHERE entity_id = $1", id))
	if err != nil {
		return nil, missing(err, "provider")
	}
	return g.descriptions.get(string(id), revision, func() (c *connection, err error) {
		stored, err := store.Column[[]byte](g.db.Row(ctx, "SELECT description FROM connections WHERE entity_id = $1", id))
		if err == nil {
			err = json.Unmarshal(stored, &c)
		}
		return c, missing(err, "provider")
	})
}

// serves reports whether the connection may ask logins for a provider.
func (c *connection) serves(id api.EntityID) bool {
	if c.OIDC != nil {
		return c.OIDC.ID == string(id)
	}
	return c.SAML.Audience(string(id)) != nil
}

// certificates returns those for signing and TLS.
func (c *connection) certificates() []*x509.Certificate {
	if c.OIDC != nil {
		return c.OIDC.Keys.Certificates()
	}
	return bare(c.SAML.Signing)
}

func bare(named []xmlsec.Certificate) (certificates []*x509.Certificate) {
	for _, c := range named {
		certificates = append(certificates, c.X509)
	}
	return certificates
}

func (p provider) describe(c *connection) api.Provider {
	d := api.Provider{EntityID: p.id, Terms: p.Terms, Protocol: api.SAML, Pairwise: p.pairwise, Disabled: p.disabled}
	if p.connection != p.id {
		d.Supplier = p.connection
	}
	add := func(use string, certificates []*x509.Certificate) {
		for _, c := range certificates {
			d.Certificates = append(d.Certificates, api.ProviderCertificate{
				Use: use, Subject: c.Subject.String(), NotBefore: c.NotBefore, NotAfter: c.NotAfter,
			})
		}
	}
	if c.OIDC != nil {
		d.Protocol, d.Endpoints = api.OIDC, c.OIDC.RedirectURIs
	} else {
		for _, acs := range c.SAML.ACS {
			d.Endpoints = append(d.Endpoints, acs.Location)
		}
		if own := c.SAML.Audience(string(p.id)); own != nil {
			add("encryption", bare(own.Encryption))
		}
	}
	add("signing", c.certificates())
	return d
}

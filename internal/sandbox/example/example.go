// Package example holds the sandbox's two fictional service providers.
//
// They have no shortcut into the scheme. Like any provider they read its
// metadata, sign their requests, fetch the answer over mutual TLS, and decrypt
// it with their own keys.
package example

import (
	"crypto"
	"crypto/x509"
	"embed"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed pages
var files embed.FS

var examples = []struct {
	slug, name, oin, service string
	identifier               api.Identifier
}{
	{"gemeente", "Gemeente Voorbeeld", "00000099000000901000", "6f1f3c1e-5a55-4c0e-9d2b-000000000001", api.EncryptedBSN},
	{"bibliotheek", "Bibliotheek Voorbeeld", "00000099000000902000", "6f1f3c1e-5a55-4c0e-9d2b-000000000002", api.EncryptedPseudonym},
}

// Config is what the providers know of the scheme.
type Config struct {
	URL         string
	MetadataURL string
	Authority   *x509.Certificate // of the back channel
	Site        *pages.Site
	// Route leads their calls to the scheme, whose public address may be a proxy's.
	Route func(http.RoundTripper) http.RoundTripper
}

// A Provider is one example.
type Provider struct {
	api.Terms
	Slug string

	home     *home.Home
	origin   string
	pages    *pages.Set
	sessions *vault.Key
	saml     *sp.Connection
	ring     *polymorph.KeyRing
}

// Credential returns the one that the providers share, to start quickly.
func Credential(h *home.Home) (pki.Credential, error) {
	return pki.Once(h.Vault, "saml", func() (pki.Credential, error) {
		return pki.SelfSigned(pki.Subject{Name: "Sluier example providers", From: h.Now(), Lifetime: 10 * 365 * 24 * time.Hour})
	})
}

// Open returns the providers.
func Open(h *home.Home, config Config) ([]*Provider, error) {
	credential, err := Credential(h)
	if err != nil {
		return nil, err
	}
	signer, err := xmlsec.NewSigner(credential.Key, credential.Certificate)
	if err != nil {
		return nil, err
	}
	set, err := config.Site.Load(h.Name, files, h.Log)
	if err != nil {
		return nil, err
	}
	client := pki.Client(config.Authority, credential)
	client.Transport = config.Route(client.Transport)

	var providers []*Provider
	for _, e := range examples {
		p := &Provider{Slug: e.slug, home: h, origin: config.URL, pages: set, Terms: api.Terms{
			OIN: polymorph.MustParseOIN(e.oin), Name: e.name, Identifier: e.identifier, Level: assurance.Basis, Mandates: e.identifier.RevealsBSN(),
		}}
		if p.sessions, err = h.Vault.Key(e.slug + "-sessions"); err != nil {
			return nil, err
		}
		p.saml = &sp.Connection{Client: client, MetadataURL: config.MetadataURL, Provider: sp.Provider{
			Sender:   saml.Sender{EntityID: saml.Entity{Role: saml.RoleDV, OIN: e.oin, Index: "9000"}.String(), Signer: signer},
			Dialect:  saml.V4,
			ACS:      config.URL + p.Path() + "acs",
			Keys:     []sp.Key{{Certificate: signer.Certificate(), Private: credential.Key.(crypto.Decrypter)}},
			Services: []saml.Service{{Index: 1, Default: true, Name: e.name, UUID: e.service}},
		}}
		providers = append(providers, p)
	}
	return providers, nil
}

// Path is where the provider's pages are.
func (p *Provider) Path() string { return "/example/" + p.Slug + "/" }

// Registration is what the provider hands to the scheme's operator.
func (p *Provider) Registration() (api.Registration, error) {
	metadata, err := p.saml.Provider.Metadata()
	return api.Registration{Terms: p.Terms, Metadata: metadata, Replace: true}, err
}

// TakeKeys receives what the operator hands back.
func (p *Provider) TakeKeys(files api.Secret) (err error) {
	p.ring, err = polymorph.ParseKeyRing(files)
	return err
}

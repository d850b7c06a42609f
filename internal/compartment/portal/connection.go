package portal

import (
	"context"
	"crypto"
	"fmt"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

const (
	name                = "Mijn Sluier"
	usualService        = "0b6d5c52-7d0e-4f0a-8a53-5c1e00000001"
	certificateLifetime = 10 * 365 * 24 * time.Hour
)

// further are the recipients of a login besides the portal itself.
var further = []api.Order{
	api.HistoryParty.VP(), api.AccountsParty.VP(), api.InspectionParty.VP(), api.MandatesParty.VP(),
	api.IssuerParty.VI(), api.RegistryParty.VI(),
}

// A connection is the portal as a provider. It is made at the first login,
// since an RSA key takes longer than all the rest of a start.
type connection struct {
	mu   sync.Mutex
	made *sp.Connection
}

func (p *Portal) connect(ctx context.Context) (_ *sp.Connection, err error) {
	p.saml.mu.Lock()
	defer p.saml.mu.Unlock()
	if p.saml.made == nil {
		if p.saml.made, err = p.register(ctx); err != nil {
			return nil, fmt.Errorf("register the portal at the gateway: %w", err)
		}
	}
	return p.saml.made, nil
}

// register is the same in every replica, since the vault lets one key win.
func (p *Portal) register(ctx context.Context) (*sp.Connection, error) {
	oin := api.PortalParty.OIN
	credential, err := pki.Once(p.home.Vault, "saml", func() (pki.Credential, error) {
		return pki.SelfSigned(pki.Subject{Name: name, OIN: oin.String(), From: p.home.Now(), Lifetime: certificateLifetime})
	})
	if err != nil {
		return nil, err
	}
	signer, err := xmlsec.NewSigner(credential.Key, credential.Certificate)
	if err != nil {
		return nil, err
	}
	entity := saml.Entity{Role: saml.RoleDV, OIN: oin.String(), Index: "0000"}
	if p.config.Site.Test {
		entity.Index = "9000"
	}
	client, err := p.config.Client(credential)
	if err != nil {
		return nil, err
	}
	c := &sp.Connection{MetadataURL: p.config.MetadataURL, Client: client, Provider: sp.Provider{
		Sender: saml.Sender{EntityID: entity.String(), Signer: signer}, Dialect: saml.V4, ACS: p.config.URL + acsPath,
		Keys:     []sp.Key{{Certificate: signer.Certificate(), Private: credential.Key.(crypto.Decrypter)}},
		Services: []saml.Service{{Index: 1, Default: true, Name: name, UUID: usualService}, {Index: 2, Name: "Machtigen", UUID: api.GrantingService}},
	}}
	metadata, err := c.Provider.Metadata()
	if err != nil {
		return nil, err
	}
	_, err = p.peers.Catalogue.Register(ctx, api.Registration{Metadata: metadata, Replace: true, Terms: api.Terms{
		OIN: oin, Name: name, Identifier: api.EncryptedPseudonym, Level: assurance.Basis, Also: further,
	}})
	if err != nil {
		return nil, err
	}
	return c, nil
}

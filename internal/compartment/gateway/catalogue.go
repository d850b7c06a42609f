package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A provider is a row of the catalogue.
type provider struct {
	id, connection api.EntityID
	api.Terms
	disabled bool
}

const selectProviders = "SELECT entity_id, connection, terms, disabled FROM providers"

func scanProvider(row store.Row) (p provider, err error) {
	var terms []byte
	if err := row.Scan(&p.id, &p.connection, &terms, &p.disabled); err != nil {
		return p, err
	}
	err = json.Unmarshal(terms, &p.Terms)
	return p, err
}

func (g *Gateway) provider(ctx context.Context, id api.EntityID) (provider, error) {
	p, err := scanProvider(g.db.Row(ctx, selectProviders+" WHERE entity_id = $1", id))
	return p, missing(err, "provider")
}

// connection returns what the metadata of whoever signs as id says.
func (g *Gateway) connection(ctx context.Context, id api.EntityID) (*saml.Provider, error) {
	revision, err := store.Column[string](g.db.Row(ctx, "SELECT revision FROM connections WHERE entity_id = $1", id))
	if err != nil {
		return nil, missing(err, "provider")
	}
	return g.descriptions.get(string(id), revision, func() (p *saml.Provider, err error) {
		stored, err := store.Column[[]byte](g.db.Row(ctx, "SELECT description FROM connections WHERE entity_id = $1", id))
		if err == nil {
			err = json.Unmarshal(stored, &p)
		}
		return p, missing(err, "provider")
	})
}

// missing turns a query without a result into [api.ErrNotFound].
func missing(err error, what string) error {
	if errors.Is(err, store.ErrNoRows) {
		return fmt.Errorf("%s %w", what, api.ErrNotFound)
	}
	return err
}

// Register implements [api.Catalogue].
func (g *Gateway) Register(ctx context.Context, r api.Registration) (api.Provider, error) {
	p, connection, err := g.vet(r)
	if err != nil {
		return api.Provider{}, err
	}
	description, err := json.Marshal(connection)
	if err != nil {
		return api.Provider{}, err
	}
	terms, err := json.Marshal(p.Terms)
	if err != nil {
		return api.Provider{}, err
	}
	if p.Identifier == api.LegacyBSN {
		if err := g.keepLegacyKeys(p.OIN, r.Keys); err != nil {
			return api.Provider{}, err
		}
	}
	err = g.db.Write(ctx, func(tx *store.Tx) error {
		if err := fits(ctx, tx, p, connection, r.Replace); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, `
			INSERT INTO connections (entity_id, revision, description) VALUES ($1, $2, $3)
			ON CONFLICT (entity_id) DO UPDATE SET revision = $2, description = $3`,
			p.connection, rand.Text(), string(description)); err != nil {
			return err
		}
		if err := tx.Row(ctx, `
			INSERT INTO providers (entity_id, connection, oin, terms, disabled) VALUES ($1, $2, $3, $4, FALSE)
			ON CONFLICT (entity_id) DO UPDATE SET connection = $2, terms = $4 RETURNING disabled`,
			p.id, p.connection, p.OIN, string(terms)).Scan(&p.disabled); err != nil {
			return err
		}
		return dropIdleConnections(ctx, tx)
	})
	return p.describe(connection), errors.Join(err, g.dropIdleLegacyKeys(ctx, p.OIN))
}

// Remove implements [api.Catalogue].
func (g *Gateway) Remove(ctx context.Context, id api.EntityID) error {
	p, err := g.provider(ctx, id)
	if err != nil {
		return err
	}
	err = g.db.Write(ctx, func(tx *store.Tx) error {
		if _, err := tx.Exec(ctx, "DELETE FROM providers WHERE entity_id = $1", id); err != nil {
			return err
		}
		return dropIdleConnections(ctx, tx)
	})
	return errors.Join(err, g.dropIdleLegacyKeys(ctx, p.OIN))
}

func dropIdleConnections(ctx context.Context, tx *store.Tx) error {
	_, err := tx.Exec(ctx, "DELETE FROM connections WHERE entity_id NOT IN (SELECT connection FROM providers)")
	return err
}

// Switch implements [api.Catalogue].
func (g *Gateway) Switch(ctx context.Context, s api.ProviderSwitch) error {
	_, err := store.Column[string](g.db.Returning(ctx,
		"UPDATE providers SET disabled = $1 WHERE entity_id = $2 RETURNING entity_id", s.Disabled, s.EntityID))
	return missing(err, "provider")
}

// Providers implements [api.Catalogue].
func (g *Gateway) Providers(ctx context.Context) ([]api.Provider, error) {
	rows, err := store.All(ctx, g.db, scanProvider, selectProviders)
	if err != nil {
		return nil, err
	}
	providers := make([]api.Provider, 0, len(rows))
	for _, p := range rows {
		connection, err := g.connection(ctx, p.connection)
		if errors.Is(err, api.ErrNotFound) {
			continue // removed just now
		}
		if err != nil {
			return nil, err
		}
		providers = append(providers, p.describe(connection))
	}
	slices.SortFunc(providers, func(a, b api.Provider) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.EntityID, b.EntityID))
	})
	return providers, nil
}

func (p provider) describe(connection *saml.Provider) api.Provider {
	d := api.Provider{EntityID: p.id, Terms: p.Terms, Disabled: p.disabled}
	if p.connection != p.id {
		d.Supplier = p.connection
	}
	for _, acs := range connection.ACS {
		d.Endpoints = append(d.Endpoints, acs.Location)
	}
	add := func(use string, certificates []xmlsec.Certificate) {
		for _, c := range certificates {
			d.Certificates = append(d.Certificates, api.ProviderCertificate{
				Use: use, Subject: c.X509.Subject.String(), NotBefore: c.X509.NotBefore, NotAfter: c.X509.NotAfter,
			})
		}
	}
	if own := connection.Audience(string(p.id)); own != nil {
		add("encryption", own.Encryption)
	}
	add("signing", connection.Signing)
	return d
}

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
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

// A provider is a row of the catalogue.
type provider struct {
	id, connection api.EntityID
	api.Terms
	pairwise bool // it gets a stable sub
	disabled bool
}

const (
	providerColumns = "entity_id, connection, terms, pairwise, disabled"
	selectProviders = "SELECT " + providerColumns + " FROM providers"
)

func (g *Gateway) scanProvider(row store.Row) (provider, error) { return g.scanProviderAnd(row) }

// scanProviderAnd reads providerColumns, and then more. The slices in the terms
// are shared, and not to be changed.
func (g *Gateway) scanProviderAnd(row store.Row, more ...any) (p provider, err error) {
	var terms string
	if err := row.Scan(append([]any{&p.id, &p.connection, &terms, &p.pairwise, &p.disabled}, more...)...); err != nil {
		return p, err
	}
	p.Terms, err = g.terms.get(string(p.id), terms, func() (t api.Terms, err error) {
		err = json.Unmarshal([]byte(terms), &t)
		return t, err
	})
	return p, err
}

func (g *Gateway) provider(ctx context.Context, id api.EntityID) (provider, error) {
	p, err := g.scanProvider(g.db.ByKey().Row(ctx, selectProviders+" WHERE entity_id = $1", id))
	return p, missing(err, "provider")
}

// leastLevel returns the level that a login for all of services needs, or why
// the provider is not served.
func (g *Gateway) leastLevel(p provider, services ...api.Service) (least assurance.Level, err error) {
	if p.disabled {
		return 0, errors.New("this provider is switched off")
	}
	for _, s := range append([]api.Service{{Level: p.Level, RiskClass: p.RiskClass}}, services...) {
		least = max(least, s.Level)
		if s.RiskClass == "" {
			continue
		}
		needed, err := s.RiskClass.Level(g.config.Preset)
		if err != nil {
			return 0, err
		}
		least = max(least, needed)
	}
	return least, nil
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
	vetted, err := g.vet(r)
	if err != nil {
		return api.Provider{}, err
	}
	p, connection := vetted.provider, vetted.metadata
	description, err := json.Marshal(connection)
	if err != nil {
		return api.Provider{}, err
	}
	terms, err := json.Marshal(p.Terms)
	if err != nil {
		return api.Provider{}, err
	}
	if err := g.holdKeys(p, r.Keys); err != nil {
		return api.Provider{}, err
	}
	err = g.db.Write(ctx, func(tx *store.Tx) error {
		if err := g.fits(ctx, tx, p, connection, r.Replace); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, `
			INSERT INTO connections (entity_id, revision, description) VALUES ($1, $2, $3)
			ON CONFLICT (entity_id) DO UPDATE SET revision = $2, description = $3`,
			p.connection, rand.Text(), string(description)); err != nil {
			return err
		}
		if err := tx.Row(ctx, `
			INSERT INTO providers (entity_id, connection, oin, terms, sso_domain, pairwise, disabled) VALUES ($1, $2, $3, $4, $5, $6, FALSE)
			ON CONFLICT (entity_id) DO UPDATE SET connection = $2, terms = $4, sso_domain = $5, pairwise = $6 RETURNING disabled`,
			p.id, p.connection, p.OIN, string(terms), p.SSODomain, p.pairwise).Scan(&p.disabled); err != nil {
			return err
		}
		return dropIdleConnections(ctx, tx)
	})
	registered := p.describe(connection)
	registered.ClientSecret = vetted.secret
	return registered, errors.Join(err, g.dropIdleKeys(ctx, p.OIN))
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
	return errors.Join(err, g.dropIdleKeys(ctx, p.OIN))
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
	rows, err := store.All(ctx, g.db, g.scanProvider, selectProviders)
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

package gateway

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

// mandateService is empty for a provider that takes no mandates. It covers the
// OIN, so another organisation that gets the same entity ID inherits none.
func (p provider) mandateService(uuid string) api.MandateServiceID {
	if !p.Mandates {
		return ""
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %q %q", p.OIN, p.id, uuid))
	return api.MandateServiceID(fmt.Sprintf("%x", sum[:16]))
}

// MandateServices implements [api.MandateCatalogue].
func (g *Gateway) MandateServices(ctx context.Context) (services []api.MandateService, _ error) {
	providers, err := store.All(ctx, g.db, g.scanProvider, selectProviders)
	if err != nil {
		return nil, err
	}
	for _, p := range slices.DeleteFunc(providers, func(p provider) bool { return !p.Mandates }) {
		c, err := g.connection(ctx, p.connection)
		if errors.Is(err, api.ErrNotFound) {
			continue // removed just now
		}
		if err != nil {
			return nil, err
		}
		services = append(services, g.mandateServicesOf(p, c)...)
	}
	slices.SortFunc(services, func(a, b api.MandateService) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return services, nil
}

func (g *Gateway) mandateServicesOf(p provider, c *connection) (services []api.MandateService) {
	add := func(uuid, name string, covers ...api.Service) {
		if level, err := g.leastLevel(p, covers...); err == nil {
			services = append(services, api.MandateService{ID: p.mandateService(uuid), Name: name, Level: level})
		}
	}
	if c.OIDC != nil || len(p.Services) == 0 {
		add("", p.Name, p.Services...)
		return services
	}
	for _, s := range p.Services {
		name := p.Name
		if len(p.Services) > 1 {
			name += ": " + serviceName(c.SAML.Audience(string(p.id)), s.UUID)
		}
		add(s.UUID, name, s)
	}
	return services
}

// serviceName takes the name from the metadata, if that has one.
func serviceName(metadata *saml.Provider, uuid string) string {
	if metadata != nil {
		for _, s := range metadata.Services {
			if s.UUID == uuid && s.Name != "" {
				return fmt.Sprintf("%.*s", maxNameLength, s.Name)
			}
		}
	}
	return uuid
}

package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	maxNameLength = 100
	maxServices   = 1000
)

// Vet implements [api.Catalogue].
func (g *Gateway) Vet(ctx context.Context, r api.Registration) (api.Provider, error) {
	p, connection, err := g.vet(r)
	if err != nil {
		return api.Provider{}, err
	}
	return p.describe(connection), fits(ctx, g.db, p, connection, r.Replace)
}

// vet checks a registration by itself.
func (g *Gateway) vet(r api.Registration) (provider, *saml.Provider, error) {
	invalid := func(err error) (provider, *saml.Provider, error) {
		return provider{}, nil, fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	connection, err := saml.ParseProvider(r.Metadata, g.home.Now())
	if err != nil {
		return invalid(err)
	}
	own, err := entityOf(connection, r.OIN)
	if err != nil {
		return invalid(err)
	}
	terms, err := settle(r.Terms, own)
	if err != nil {
		return invalid(err)
	}
	return provider{id: api.EntityID(own.EntityID), connection: api.EntityID(connection.EntityID), Terms: terms}, connection, nil
}

// entityOf finds the provider with this OIN in the metadata.
func entityOf(connection *saml.Provider, oin polymorph.OIN) (*saml.Provider, error) {
	if !connection.IsLC() {
		if entity, err := saml.ParseEntity(connection.EntityID); err == nil && entity.OIN != oin.String() {
			return nil, fmt.Errorf("the entity ID in the metadata has OIN %s, not %s", entity.OIN, oin)
		}
		return connection, nil
	}
	var found []*saml.Provider
	for i, client := range connection.Clients {
		if entity, err := saml.ParseEntity(client.EntityID); err == nil && entity.OIN == oin.String() {
			found = append(found, &connection.Clients[i])
		}
	}
	if len(found) != 1 {
		return nil, fmt.Errorf("this is a supplier's metadata, and %d of its providers have OIN %s: "+
			"give the OIN of exactly one, such as that in %s", len(found), oin, connection.Clients[0].EntityID)
	}
	return found[0], nil
}

// settle checks the operator's terms and fills in what they leave to the metadata.
func settle(t api.Terms, own *saml.Provider) (_ api.Terms, err error) {
	if t.Identifier, err = api.ParseIdentifier(string(t.Identifier)); err != nil {
		return t, err
	}
	t.Name = strings.TrimSpace(t.Name)
	unprintable := func(r rune) bool { return !unicode.IsGraphic(r) || r == utf8.RuneError }
	switch {
	case t.OIN.IsZero() || api.IsOwn(t.OIN):
		return t, errors.New("the OIN is missing, or is one of the scheme's own")
	case t.Name == "" || utf8.RuneCountInString(t.Name) > maxNameLength || strings.ContainsFunc(t.Name, unprintable):
		return t, fmt.Errorf("the name must be 1 to %d printable characters", maxNameLength)
	case !t.Level.Valid():
		return t, errors.New("the minimum level is missing")
	case t.Identifier != api.LegacyBSN && len(own.Encryption) == 0:
		return t, fmt.Errorf("the identifier %s travels encrypted, and the metadata has no encryption certificate: "+
			`add a KeyDescriptor with use="encryption"`, t.Identifier)
	}
	t.Services, err = settleServices(slices.Clone(t.Services), own.Services)
	return t, err
}

func settleServices(services []api.Service, inMetadata []saml.Service) ([]api.Service, error) {
	if len(services) == 0 {
		for _, s := range inMetadata {
			services = append(services, api.Service{UUID: s.UUID})
		}
	}
	if len(services) > maxServices {
		return nil, fmt.Errorf("a provider has at most %d services", maxServices)
	}
	for i, s := range services {
		id, err := uuid.Parse(s.UUID)
		if err != nil {
			return nil, fmt.Errorf("the service %.40q is not a UUID", s.UUID)
		}
		services[i].UUID = id.String()
	}
	// Of a service that is named twice, the stricter level counts.
	slices.SortFunc(services, func(a, b api.Service) int {
		return cmp.Or(cmp.Compare(a.UUID, b.UUID), cmp.Compare(b.Level, a.Level))
	})
	return slices.CompactFunc(services, func(a, b api.Service) bool { return a.UUID == b.UUID }), nil
}

// fits checks a registration against the providers that are there.
func fits(ctx context.Context, q store.Querier, p provider, connection *saml.Provider, replace bool) error {
	others, err := store.All(ctx, q, scanProvider, selectProviders+" WHERE entity_id = $1 OR connection = $2", p.id, p.connection)
	if err != nil {
		return err
	}
	for _, other := range others {
		switch {
		case other.id != p.id && connection.Audience(string(other.id)) == nil:
			return fmt.Errorf("%w: this metadata leaves out %s, for which the supplier connects: remove that provider first",
				api.ErrInvalid, other.id)
		case other.id == p.id && other.OIN != p.OIN:
			return fmt.Errorf("provider %s %w under OIN %s: remove it first", p.id, api.ErrExists, other.OIN)
		case other.id == p.id && !replace:
			return fmt.Errorf("provider %s %w: ask to replace it, or remove it first", p.id, api.ErrExists)
		}
	}
	return nil
}

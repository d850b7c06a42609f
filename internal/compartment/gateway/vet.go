package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	maxNameLength = 100
	maxServices   = 1000
)

// A domain is part of a cookie's name.
var ssoDomain = regexp.MustCompile(`^[a-z0-9-]{0,40}$`)

// Vet implements [api.Catalogue].
func (g *Gateway) Vet(ctx context.Context, r api.Registration) (api.Provider, error) {
	c, err := g.vet(r)
	if err != nil {
		return api.Provider{}, err
	}
	return c.describe(c.metadata), g.fits(ctx, g.db, c.provider, c.metadata, r.Replace)
}

// A candidate is a registration that is sound by itself.
type candidate struct {
	provider
	metadata *connection
	secret   token.Token // of a client that is to have one
}

func (g *Gateway) vet(r api.Registration) (c candidate, err error) {
	if r.Terms, err = settle(r.Terms); err == nil {
		if oidc.IsMetadata(r.Metadata) {
			c, err = g.vetOIDC(r)
		} else {
			c, err = g.vetSAML(r)
		}
	}
	if err == nil {
		_, err = g.leastLevel(c.provider, c.Services...)
	}
	if err != nil && !errors.As(err, new(api.Error)) {
		err = fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	return c, err
}

func (g *Gateway) vetSAML(r api.Registration) (c candidate, err error) {
	metadata, err := saml.ParseProvider(r.Metadata, g.home.Now())
	if err != nil {
		return c, err
	}
	own, err := entityOf(metadata, r.OIN)
	switch {
	case err != nil:
		return c, err
	case r.AllowClientSecret:
		return c, errors.New("a client secret is for OpenID Connect, and this is SAML metadata")
	case r.Identifier != api.LegacyBSN && len(own.Encryption) == 0:
		return c, fmt.Errorf("the identifier %s travels encrypted, and the metadata has no encryption certificate: "+
			`add a KeyDescriptor with use="encryption"`, r.Identifier)
	}
	if r.Mandates && len(own.Encryption) == 0 {
		return c, errors.New("mandates take SAML 4.x, and so an encryption certificate in the metadata")
	}
	r.Services, err = settleServices(slices.Clone(r.Services), own.Services)
	p := provider{id: api.EntityID(own.EntityID), connection: api.EntityID(metadata.EntityID), Terms: r.Terms}
	return candidate{provider: p, metadata: &connection{SAML: metadata}}, err
}

func (g *Gateway) vetOIDC(r api.Registration) (c candidate, err error) {
	client, secret, err := oidc.ParseClient(r.Metadata, oidc.Policy{
		DefaultID: r.OIN.String(), AllowSecret: r.AllowClientSecret, AllowHTTP: g.config.Site.Test,
	})
	switch {
	case err != nil:
		return c, err
	case r.AllowSHA1 || r.SubstantieelAsMidden || len(r.Also) > 0:
		return c, errors.New("this is an OpenID Connect client's metadata: leave out the options for SAML")
	}
	r.Services, err = settleServices(slices.Clone(r.Services), nil)
	p := provider{id: api.EntityID(client.ID), connection: api.EntityID(client.ID), Terms: r.Terms, pairwise: client.Pairwise()}
	return candidate{p, &connection{OIDC: client}, secret}, err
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

// settle checks the operator's terms.
func settle(t api.Terms) (_ api.Terms, err error) {
	if t.Identifier, err = api.ParseIdentifier(string(t.Identifier)); err != nil {
		return t, err
	}
	t.Name, t.SSODomain = strings.TrimSpace(t.Name), strings.ToLower(t.SSODomain)
	portal := t.OIN == api.PortalParty.OIN && t.Identifier == api.EncryptedPseudonym && len(t.Also) > 0 && !t.Mandates
	unprintable := func(r rune) bool { return !unicode.IsGraphic(r) || r == utf8.RuneError }
	switch {
	case len(t.Also) > 0 && (!portal || slices.ContainsFunc(t.Also, func(o api.Order) bool { return !api.IsOwn(o.Recipient) })):
		return t, errors.New("only the portal, on a pseudonym, has further recipients, and only among the scheme's own parties")
	case t.OIN.IsZero() || api.IsOwn(t.OIN) && !portal:
		return t, errors.New("the OIN is missing, or is one of the scheme's own")
	case t.Name == "" || utf8.RuneCountInString(t.Name) > maxNameLength || strings.ContainsFunc(t.Name, unprintable):
		return t, fmt.Errorf("the name must be 1 to %d printable characters", maxNameLength)
	case !t.Level.Valid():
		return t, errors.New("the minimum level is missing")
	case !ssoDomain.MatchString(t.SSODomain):
		return t, errors.New("the SSO domain must be at most 40 letters, digits or hyphens")
	case t.SSOConfirm && t.SSODomain == "":
		return t, errors.New("there is no single sign-on to confirm: name an SSO domain")
	}
	return t, nil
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
	// Of a service that is named twice, the stricter level and class count.
	slices.SortFunc(services, func(a, b api.Service) int {
		return cmp.Or(cmp.Compare(a.UUID, b.UUID), cmp.Compare(b.Level, a.Level))
	})
	for i := len(services) - 1; i > 0; i-- {
		if earlier := &services[i-1]; earlier.UUID == services[i].UUID {
			earlier.RiskClass = max(earlier.RiskClass, services[i].RiskClass) // 0, I, II, III sort as text
		}
	}
	return slices.CompactFunc(services, func(a, b api.Service) bool { return a.UUID == b.UUID }), nil
}

// fits checks a registration against the providers that are there.
func (g *Gateway) fits(ctx context.Context, q store.Querier, p provider, c *connection, replace bool) error {
	others, err := store.All(ctx, q, g.scanProvider, selectProviders+" WHERE entity_id = $1 OR connection = $2", p.id, p.connection)
	if err != nil {
		return err
	}
	for _, other := range others {
		switch {
		case other.id != p.id && !c.serves(other.id):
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

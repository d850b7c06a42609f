package scheme

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/compartment/office"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

type backOffice struct {
	Office *office.Office
}

func (s *Scheme) openOffice(ctx context.Context, h *home.Home) error {
	casework, err := s.ConnectOversight(ctx, h, fraud.Config{})
	if err != nil {
		return err
	}
	if err := s.retain(); err != nil {
		return err
	}
	config := office.Config{Site: s.Site, Orders: casework.Orders, Team: casework.Team, Privacy: s.Compartments.Retention}
	s.Office, err = office.Open(ctx, h, config, office.Peers{
		Audit: s.Audit, Log: s.Audit, Activation: s.Activation, Accounts: s.Accounts, Inspection: s.Inspection,
		Cards: s.Issuer, Counter: cardCounter{s.Issuer}, Alerts: s.Fraud, Cases: s.Fraud,
		Providers: providerDesk{s.Gateway, s}, Keys: keyDesk{s}, Schools: s.EckID, Upkeep: s.upkeepPeers(),
	})
	if err != nil {
		return err
	}
	s.Office.BackRoutes(s.Back)
	s.Site.Routes(s.Back)
	return nil
}

// providerDesk implements [api.ProviderDesk].
type providerDesk struct {
	api.Catalogue
	scheme *Scheme
}

// Providers leaves out the scheme's own, such as the portal.
func (d providerDesk) Providers(ctx context.Context) ([]api.Provider, error) {
	providers, err := d.Catalogue.Providers(ctx)
	return slices.DeleteFunc(providers, func(p api.Provider) bool { return api.IsOwn(p.OIN) }), err
}

// Admit drops the keys: they are derived, so they can be issued when they are collected.
func (d providerDesk) Admit(ctx context.Context, r api.Registration) error {
	if api.IsOwn(r.OIN) {
		return errOwnParty
	}
	_, err := d.scheme.AddProvider(ctx, r, func(api.Secret) error { return nil })
	return err
}

func (d providerDesk) Dismiss(ctx context.Context, p api.Provider) error {
	return d.scheme.RemoveProvider(ctx, p)
}

// keyDesk implements [api.KeyDesk].
type keyDesk struct{ scheme *Scheme }

var errOwnParty = fmt.Errorf("%w: that is one of the scheme's own parties", api.ErrNotAllowed)

func (d keyDesk) Parties(ctx context.Context) ([]api.Party, error) {
	parties, err := d.scheme.Keys.Parties(ctx)
	return slices.DeleteFunc(parties, func(p api.Party) bool { return api.IsOwn(p.OIN) }), err
}

func (d keyDesk) KeyFiles(ctx context.Context, oin polymorph.OIN) (api.Secret, error) {
	if api.IsOwn(oin) {
		return nil, errOwnParty
	}
	return d.scheme.recipientKeys(ctx, oin)
}

func (d keyDesk) Withdraw(ctx context.Context, oin polymorph.OIN) error {
	if api.IsOwn(oin) {
		return errOwnParty
	}
	return d.scheme.Keys.Withdraw(ctx, oin)
}

// cardCounter implements [api.CardCounter].
type cardCounter struct{ issuer *issuer.Issuer }

func (c cardCounter) TakeApplication(ctx context.Context, a api.CounterApplication) (api.Card, error) {
	return c.issuer.Apply(ctx, a.Actor, issuer.Application{
		BSN: a.BSN, Means: a.Means, Born: a.Born, Language: pages.Language(a.Language),
		Check: issuer.IdentityCheck{Officer: a.Actor, Evidence: a.Evidence},
	})
}

func (c cardCounter) MakeCard(ctx context.Context, order api.CardOrder) (api.MadeCard, error) {
	product, err := c.issuer.Personalise(ctx, order.Actor, order.Card)
	return api.MadeCard{CAN: api.Secret(product.CAN), File: product.File}, err
}

package scheme

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/office"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

type backOffice struct {
	Office *office.Office
}

func (s *Scheme) openOffice(ctx context.Context, h *home.Home) error {
	casework, err := s.Casework(ctx, h)
	if err != nil {
		return err
	}
	peers, config := s.Peers(wire.Office), s.Compartments.Office
	config.Site, config.Orders, config.Team, config.Privacy = s.Site, casework.Orders, casework.Team, s.Compartments.Retention
	upkeep, err := s.upkeepPeers()
	if err != nil {
		return err
	}
	s.Office, err = office.Open(ctx, h, config, office.Peers{
		Audit: peers.Audit, Log: peers.AuditReader, Activation: peers.Activation, Accounts: peers.AccountDesk, Inspection: peers.Inspection,
		Cards: peers.CardDesk, Counter: peers.CardCounter, Alerts: peers.Alerts, Cases: peers.Cases,
		Providers: providerDesk{peers.Catalogue, s}, Keys: keyDesk{peers}, Schools: peers.Schools, Upkeep: upkeep,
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
type keyDesk struct{ peers wire.Services }

var errOwnParty = fmt.Errorf("%w: that is one of the scheme's own parties", api.ErrNotAllowed)

func (d keyDesk) Parties(ctx context.Context) ([]api.Party, error) {
	parties, err := d.peers.Keys.Parties(ctx)
	return slices.DeleteFunc(parties, func(p api.Party) bool { return api.IsOwn(p.OIN) }), err
}

func (d keyDesk) KeyFiles(ctx context.Context, oin polymorph.OIN) (api.Secret, error) {
	if api.IsOwn(oin) {
		return nil, errOwnParty
	}
	return recipientKeys(ctx, d.peers, oin)
}

func (d keyDesk) Withdraw(ctx context.Context, oin polymorph.OIN) error {
	if api.IsOwn(oin) {
		return errOwnParty
	}
	return d.peers.Keys.Withdraw(ctx, oin)
}

package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts"
	"github.com/sluier-eid/sluier/internal/compartment/activation"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/history"
	"github.com/sluier-eid/sluier/internal/compartment/keys"
	"github.com/sluier-eid/sluier/internal/compartment/transformer"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

// core is the compartments that every login needs.
type core struct {
	Audit       *audit.Log
	Keys        api.Keys
	Activation  api.Activation
	Transformer api.Transformer
	History     *history.Log
	Fraud       *fraud.Log
	Gateway     *gateway.Gateway
	Accounts    *accounts.Service
}

func (s *Scheme) openAudit(ctx context.Context, h *home.Home) (err error) {
	s.Audit, err = audit.Open(ctx, h, audit.Config{})
	return err
}

func (s *Scheme) openKeys(ctx context.Context, h *home.Home) (err error) {
	s.Keys, err = keys.Open(ctx, h, s.Audit)
	return err
}

func (s *Scheme) openActivation(ctx context.Context, h *home.Home) (err error) {
	s.Activation, err = activation.Open(ctx, h, s.Keys)
	return err
}

func (s *Scheme) openTransformer(ctx context.Context, h *home.Home) (err error) {
	s.Transformer, err = transformer.Open(ctx, h, s.Keys)
	return err
}

func (s *Scheme) openHistory(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.HistoryParty)
	if err == nil {
		s.History, err = history.Open(ctx, h, ring)
	}
	return err
}

func (s *Scheme) openFraud(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.FraudParty)
	if err == nil {
		s.Fraud, err = fraud.Open(ctx, h, ring)
	}
	return err
}

func (s *Scheme) openGateway(ctx context.Context, h *home.Home) (err error) {
	s.Gateway, err = gateway.Open(ctx, h, gateway.Config{
		URL: s.URL, BackchannelURL: s.BackchannelURL, Site: s.Site, Sandbox: s.Sandbox,
		Doors: []gateway.Door{
			{Name: api.DoorPassword, URL: s.URL + accounts.LoginPath, Means: []api.Means{api.MeansPassword}},
		},
	}, gateway.Peers{Transformer: s.Transformer, History: s.History, Fraud: s.Fraud, Audit: s.Audit})
	if err != nil {
		return err
	}
	s.Gateway.Routes(s.Front)
	s.Gateway.BackRoutes(s.Back)
	return nil
}

func (s *Scheme) openAccounts(ctx context.Context, h *home.Home) (err error) {
	config := accounts.Config{Site: s.Site}
	if config.Ring, err = s.keyRing(ctx, h, api.AccountsParty); err != nil {
		return err
	}
	if config.SchemeKeys, err = s.Activation.SchemeKeys(ctx); err != nil {
		return err
	}
	s.Accounts, err = accounts.Open(ctx, h, config, accounts.Peers{
		Gateway: s.Gateway, Transformer: s.Transformer, Fraud: s.Fraud, Audit: s.Audit,
	})
	if err != nil {
		return err
	}
	s.Accounts.Routes(s.Front)
	return nil
}

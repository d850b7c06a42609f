package scheme

import (
	"cmp"
	"context"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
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
}

func (s *Scheme) openAudit(ctx context.Context, h *home.Home) (err error) {
	if s.Audit, err = audit.Open(ctx, h, s.Compartments.Audit); err != nil {
		return err
	}
	s.Audit.BackRoutes(s.Back)
	s.node.Offer(wire.Audit, wire.Services{Audit: s.Audit, AuditReader: s.Audit})
	return nil
}

func (s *Scheme) openKeys(ctx context.Context, h *home.Home) (err error) {
	if s.Keys, err = keys.Open(ctx, h, s.Peers(wire.Keys).Audit); err == nil {
		s.node.Offer(wire.Keys, wire.Services{Keys: s.Keys})
	}
	return err
}

func (s *Scheme) openActivation(ctx context.Context, h *home.Home) (err error) {
	if s.Activation, err = activation.Open(ctx, h, s.Peers(wire.Activation).Keys); err == nil {
		s.node.Offer(wire.Activation, wire.Services{Activation: s.Activation})
	}
	return err
}

func (s *Scheme) openTransformer(ctx context.Context, h *home.Home) error {
	peers := s.Peers(wire.Transformer)
	office, err := s.orderVerifier(h)
	if err != nil {
		return err
	}
	service, err := transformer.Open(ctx, h, peers.Keys)
	if err != nil {
		return err
	}
	s.Transformer = service
	s.node.Offer(wire.Transformer, wire.Services{Transformer: service, FraudTransformer: service.FraudDesk(office, peers.Audit)})
	return nil
}

func (s *Scheme) openHistory(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.HistoryParty)
	if err != nil {
		return err
	}
	if s.History, err = history.Open(ctx, h, ring); err != nil {
		return err
	}
	s.HistoryUpkeep().Schedule()
	s.node.Offer(wire.History, wire.Services{History: s.History, Likeness: s.History, HistoryChecker: s.HistoryUpkeep()})
	return nil
}

// HistoryUpkeep returns the side of history, which runs here, that deals with the audit log.
func (s *Scheme) HistoryUpkeep() *history.Upkeep {
	peers := s.Peers(wire.History)
	return s.History.Upkeep(struct {
		api.Audit
		api.AuditReader
	}{peers.Audit, peers.AuditReader})
}

// GatewaySettings are the gateway's section of a settings file.
type GatewaySettings struct {
	SSO gateway.SSO `koanf:"sso"`
	// Preset is by default that of the rules for accounts, if those run in the same process.
	Preset api.Preset `koanf:"preset"`
}

func (s *Scheme) openGateway(ctx context.Context, h *home.Home) error {
	peers, settings := s.Peers(wire.Gateway), s.Compartments.Gateway
	preset, err := api.ParsePreset(string(cmp.Or(settings.Preset, s.AccountsPolicy.Preset)))
	if err != nil {
		return err
	}
	s.Gateway, err = gateway.Open(ctx, h, gateway.Config{
		URL: s.URL, BackchannelURL: s.BackchannelURL, Site: s.Site, Sandbox: s.Sandbox,
		Doors: slices.Concat(s.accountDoors(), s.cardDoors()), SSO: settings.SSO, Preset: preset,
	}, gateway.Peers{
		Transformer: peers.Transformer, Status: peers.Status, Mandates: peers.Representation,
		History: peers.History, Likeness: peers.Likeness, Fraud: peers.Fraud, Audit: peers.Audit,
	})
	if err != nil {
		return err
	}
	s.Gateway.Routes(s.Front)
	s.Gateway.AppRoutes(s.Front)
	s.Gateway.BackRoutes(s.Back)
	s.node.Offer(wire.Gateway, wire.Services{Tickets: s.Gateway, Catalogue: s.Gateway, MandateCatalogue: s.Gateway, KeyHolder: s.Gateway})
	return nil
}

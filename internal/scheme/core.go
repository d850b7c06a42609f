package scheme

import (
	"context"
	"crypto/subtle"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/activation"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/history"
	"github.com/sluier-eid/sluier/internal/compartment/keys"
	"github.com/sluier-eid/sluier/internal/compartment/transformer"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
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
	if s.Audit, err = audit.Open(ctx, h, s.Compartments.Audit); err == nil {
		s.Audit.BackRoutes(s.Back)
	}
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
	policy, err := LoadPolicy(s.Dir)
	if err != nil {
		return err
	}
	s.Gateway, err = gateway.Open(ctx, h, gateway.Config{
		URL: s.URL, BackchannelURL: s.BackchannelURL, Site: s.Site, Sandbox: s.Sandbox,
		Doors: slices.Concat(s.accountDoors(), s.cardDoors()), Preset: policy.Preset,
	}, gateway.Peers{
		Transformer: s.Transformer, Status: heldStatus{s.Status, s},
		History: s.History, Likeness: likeness{s.Ring("history")}, Fraud: s.Fraud, Audit: s.Audit,
	})
	if err != nil {
		return err
	}
	s.Gateway.Routes(s.Front)
	s.Gateway.BackRoutes(s.Back)
	return nil
}

// likeness implements [api.Likeness] with history's keys, and so runs where history does.
type likeness struct{ ring *polymorph.KeyRing }

func (l likeness) Same(_ context.Context, pair api.SubjectPair) (bool, error) {
	first, err := api.OpenSubject(l.ring, pair[0])
	if err != nil {
		return false, err
	}
	second, err := api.OpenSubject(l.ring, pair[1])
	return subtle.ConstantTimeCompare(first.Secret, second.Secret) == 1, err
}

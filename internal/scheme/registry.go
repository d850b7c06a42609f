package scheme

import (
	"context"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/compartment/registry/chipcheck"
	"github.com/sluier-eid/sluier/internal/courier"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type persons struct {
	Registry *registry.Register
	// Courier is the one that compartments share where they have no settings of their own.
	Courier api.Courier
}

func (s *Scheme) openRegistry(ctx context.Context, h *home.Home) (err error) {
	peers, config := s.Peers(wire.Registry), s.Compartments.Registry
	config.Test = s.Test
	if config.Ring, err = s.keyRing(ctx, h, api.RegistryParty); err != nil {
		return err
	}
	if s.Registry, err = registry.Open(ctx, h, config, registry.Peers{Activation: peers.Activation, Audit: peers.Audit}); err != nil {
		return err
	}
	documents, err := chipcheck.Open(h, peers.Documents)
	if err == nil {
		s.node.Offer(wire.Registry, wire.Services{Registry: s.Registry, Applicants: s.Registry, DocumentCheck: documents, OwnEntries: s.Registry})
	}
	return err
}

func (s *Scheme) courierOf(c wire.Compartment) (api.Courier, error) {
	config := s.Compartments.Courier
	if s.Own != nil {
		config = s.Own[c].Courier
	}
	own, err := courier.New(config)
	if err != nil {
		return nil, fmt.Errorf("courier: %w", err)
	}
	if s.Own != nil {
		return own, nil
	}
	s.Courier = own
	return sharedCourier{s}, nil
}

// DeliverBy replaces the shared courier, before the scheme is served.
func (s *Scheme) DeliverBy(c api.Courier) { s.Courier = c }

type sharedCourier struct{ scheme *Scheme }

func (c sharedCourier) SendMail(ctx context.Context, mail api.Mail) error {
	return c.scheme.Courier.SendMail(ctx, mail)
}

func (c sharedCourier) SendSMS(ctx context.Context, sms api.SMS) error {
	return c.scheme.Courier.SendSMS(ctx, sms)
}

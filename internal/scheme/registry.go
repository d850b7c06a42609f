package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/courier"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type persons struct {
	Registry *registry.Register
	Courier  api.Courier

	delivery struct{ api.Courier }
}

func (s *Scheme) openRegistry(ctx context.Context, h *home.Home) (err error) {
	s.Courier = &s.delivery
	if s.delivery.Courier, err = courier.New(courier.Config{}); err != nil {
		return err
	}
	config := s.Compartments.Registry
	config.Test = s.Test
	if config.Ring, err = s.keyRing(ctx, h, api.RegistryParty); err != nil {
		return err
	}
	s.Registry, err = registry.Open(ctx, h, config, registry.Peers{Activation: s.Activation, Audit: s.Audit})
	return err
}

// DeliverBy gives the scheme its courier, before it is served. Without one,
// mail and text messages wait in the outboxes of their senders.
func (s *Scheme) DeliverBy(c api.Courier) { s.delivery.Courier = c }

package scheme

import (
	"context"
	"fmt"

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
	if s.delivery.Courier, err = courier.New(s.Compartments.Courier); err != nil {
		return fmt.Errorf("courier: %w", err)
	}
	config := s.Compartments.Registry
	config.Test = s.Test
	if config.Ring, err = s.keyRing(ctx, h, api.RegistryParty); err != nil {
		return err
	}
	s.Registry, err = registry.Open(ctx, h, config, registry.Peers{Activation: s.Activation, Audit: s.Audit})
	return err
}

// DeliverBy replaces the courier of the settings, before the scheme is served.
func (s *Scheme) DeliverBy(c api.Courier) { s.delivery.Courier = c }

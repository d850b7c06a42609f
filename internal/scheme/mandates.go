package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/mandates"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

func (s *Scheme) openMandates(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.MandatesParty)
	if err != nil {
		return err
	}
	if s.Mandates, err = mandates.Open(ctx, h, s.Compartments.Mandates, ring, s.Peers(wire.Mandates).Audit); err == nil {
		s.node.Offer(wire.Mandates, wire.Services{OwnMandates: s.Mandates, Representation: s.Mandates})
	}
	return err
}

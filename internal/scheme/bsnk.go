package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/bsnk"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type outsiders struct {
	BSNk *bsnk.Service
}

func (s *Scheme) openBSNk(ctx context.Context, h *home.Home) (err error) {
	peers := s.Peers(wire.BSNk)
	s.BSNk, err = bsnk.Open(ctx, h, s.Compartments.BSNk, bsnk.Peers{
		Keys: peers.Keys, Activation: peers.Activation, Transformer: peers.Transformer,
		Applicants: peers.Applicants, Inspection: peers.Inspection, Audit: peers.Audit,
	})
	if err == nil {
		s.BSNk.BackRoutes(s.Back)
	}
	return err
}

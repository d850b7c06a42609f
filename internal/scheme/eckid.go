package scheme

import (
	"cmp"
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type eckID struct {
	EckID *eckid.Service
}

func (s *Scheme) openEckID(ctx context.Context, h *home.Home) (err error) {
	config := s.Compartments.EckID
	config.Environment = cmp.Or(config.Environment, api.EckInProduction)
	if s.Test {
		config.Environment = api.EckInSandbox
	}
	if s.EckID, err = eckid.Open(ctx, h, config, s.Peers(wire.EckID).Audit); err != nil {
		return err
	}
	s.EckID.BackRoutes(s.Back)
	s.node.Offer(wire.EckID, wire.Services{Schools: s.EckID})
	return nil
}

package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/compartment/bsnk"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type outsiders struct {
	BSNk *bsnk.Service
}

func (s *Scheme) openBSNk(ctx context.Context, h *home.Home) (err error) {
	s.BSNk, err = bsnk.Open(ctx, h, s.Compartments.BSNk, bsnk.Peers{
		Keys: s.Keys, Activation: s.Activation, Transformer: s.Transformer,
		Applicants: s.Registry, Inspection: s.Inspection, Audit: s.Audit,
	})
	if err == nil {
		s.BSNk.BackRoutes(s.Back)
	}
	return err
}

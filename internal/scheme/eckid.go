package scheme

import (
	"cmp"
	"context"

	"github.com/sluier-eid/sluier/internal/api"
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
	if s.EckID, err = eckid.Open(ctx, h, config, s.Audit); err != nil {
		return err
	}
	s.EckID.BackRoutes(s.Back)
	return nil
}

package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type persons struct {
	Registry api.Registry
	Courier  api.Courier
}

func (s *Scheme) openRegistry(context.Context, *home.Home) error { return nil }

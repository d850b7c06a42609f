package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/home"
)

type eckID struct{}

func (s *Scheme) openEckID(context.Context, *home.Home) error { return nil }

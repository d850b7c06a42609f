package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/home"
)

type selfService struct{}

func (s *Scheme) openPortal(context.Context, *home.Home) error { return nil }

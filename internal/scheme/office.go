package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/home"
)

type backOffice struct{}

func (s *Scheme) openOffice(context.Context, *home.Home) error { return nil }

package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type cards struct {
	Status     api.StatusCheck
	Inspection api.Inspection
}

func (s *Scheme) cardDoors() []gateway.Door { return nil }

func (s *Scheme) openStatus(context.Context, *home.Home) error     { return nil }
func (s *Scheme) openInspection(context.Context, *home.Home) error { return nil }
func (s *Scheme) openIssuer(context.Context, *home.Home) error     { return nil }
func (s *Scheme) openEID(context.Context, *home.Home) error        { return nil }

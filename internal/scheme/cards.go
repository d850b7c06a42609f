package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/inspection"
	"github.com/sluier-eid/sluier/internal/compartment/status"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type cards struct {
	Status     *status.Controller
	Inspection api.Inspection
}

func (s *Scheme) cardDoors() []gateway.Door { return nil }

func (s *Scheme) openStatus(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.StatusParty)
	if err == nil {
		s.Status, err = status.Open(ctx, h, ring)
	}
	return err
}

func (s *Scheme) openInspection(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.InspectionParty)
	if err == nil {
		s.Inspection, err = inspection.Open(ctx, h, ring)
	}
	return err
}

func (s *Scheme) openIssuer(context.Context, *home.Home) error { return nil }
func (s *Scheme) openEID(context.Context, *home.Home) error    { return nil }

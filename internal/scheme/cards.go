package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eid"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/inspection"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/compartment/status"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

type cards struct {
	Status     *status.Controller
	Inspection *inspection.Register
	Issuer     *issuer.Issuer
	EID        *eid.Server
}

func (s *Scheme) cardDoors() []gateway.Door {
	return []gateway.Door{{Name: api.DoorCard, URL: s.URL + eid.LoginPath, Means: []api.Means{api.MeansLicence, api.MeansIdentityCard}}}
}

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

func (s *Scheme) openIssuer(ctx context.Context, h *home.Home) (err error) {
	config := issuer.Config{
		URL: s.URL, ReaderURL: s.URL + eid.IssuerPath, TestURL: s.URL + eid.TestPath, Site: s.Site,
		Verifier: new(polymorph.CardIssuer), Manufacture: card.File, Policy: s.Compartments.Issuer,
	}
	if config.Ring, err = s.keyRing(ctx, h, api.IssuerParty); err != nil {
		return err
	}
	if err := h.Vault.Load("verifier-1.der", config.Verifier, func() ([]byte, error) { return s.Keys.IssuerKeys(ctx) }); err != nil {
		return err
	}
	s.Issuer, err = issuer.Open(ctx, h, config, issuer.Peers{
		Activation: s.Activation, Transformer: s.Transformer, Status: s.Status, Inspection: s.Inspection, Registry: s.Registry, Audit: s.Audit,
	})
	if err != nil {
		return err
	}
	s.Issuer.Routes(s.Front)
	s.Issuer.BackRoutes(s.Back)
	return nil
}

func (s *Scheme) openEID(ctx context.Context, h *home.Home) (err error) {
	config := eid.Config{Policy: s.Compartments.EID, URL: s.URL, Site: s.Site}
	if config.SchemeKeys, err = s.Activation.SchemeKeys(ctx); err != nil {
		return err
	}
	s.EID, err = eid.Open(ctx, h, config, eid.Peers{Gateway: s.Gateway, Issuer: s.Issuer, Authority: s.Issuer, Fraud: s.Fraud, Audit: s.Audit})
	if err == nil {
		s.EID.Routes(s.Front)
	}
	return err
}

package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/eid"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/inspection"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/compartment/status"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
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
	if err != nil {
		return err
	}
	if s.Status, err = status.Open(ctx, h, ring); err == nil {
		held := heldStatus{s.Status, s.Peers(wire.Status).IssuerHold}
		s.node.Offer(wire.Status, wire.Services{Status: held, StatusRegister: s.Status, StatusCopies: s.Status})
	}
	return err
}

func (s *Scheme) openInspection(ctx context.Context, h *home.Home) error {
	ring, err := s.keyRing(ctx, h, api.InspectionParty)
	if err != nil {
		return err
	}
	if s.Inspection, err = inspection.Open(ctx, h, ring); err == nil {
		s.node.Offer(wire.Inspection, wire.Services{Inspection: s.Inspection, MeansCopies: s.Inspection})
	}
	return err
}

func (s *Scheme) openIssuer(ctx context.Context, h *home.Home) (err error) {
	peers := s.Peers(wire.Issuer)
	config := issuer.Config{
		URL: s.URL, ReaderURL: s.URL + eid.IssuerPath, TestURL: s.URL + eid.TestPath, Site: s.Site,
		Manufacture: card.File, Policy: s.Compartments.Issuer,
	}
	if config.Ring, err = s.keyRing(ctx, h, api.IssuerParty); err != nil {
		return err
	}
	if config.Verifier, err = followVerifier(ctx, h, peers.Keys); err != nil {
		return err
	}
	s.Issuer, err = issuer.Open(ctx, h, config, issuer.Peers{
		Activation: peers.Activation, Transformer: peers.Transformer, Status: peers.StatusRegister,
		Inspection: peers.Inspection, Registry: peers.Registry, Audit: peers.Audit,
	})
	if err != nil {
		return err
	}
	s.Issuer.OfferAccounts(peers.Invitations)
	s.Issuer.Routes(s.Front)
	s.Issuer.BackRoutes(s.Back)
	s.node.Offer(wire.Issuer, wire.Services{
		IssuerTickets: s.Issuer, IssuerHold: h, CardAuthority: s.Issuer, CardDesk: s.Issuer,
		CardCounter: cardCounter{s.Issuer}, OwnCards: s.Issuer, Documents: s.Issuer,
		Reconciler: s.Issuer.Reconciler(peers.StatusCopies, peers.MeansCopies),
	})
	return nil
}

// cardCounter implements [api.CardCounter].
type cardCounter struct{ issuer *issuer.Issuer }

func (c cardCounter) TakeApplication(ctx context.Context, a api.CounterApplication) (api.Card, error) {
	return c.issuer.Apply(ctx, a.Actor, issuer.Application{
		BSN: a.BSN, Means: a.Means, Born: a.Born, Language: pages.Language(a.Language),
		Check: issuer.IdentityCheck{Officer: a.Actor, Evidence: a.Evidence},
	})
}

func (c cardCounter) MakeCard(ctx context.Context, order api.CardOrder) (api.MadeCard, error) {
	product, err := c.issuer.Personalise(ctx, order.Actor, order.Card)
	return api.MadeCard{CAN: api.Secret(product.CAN), File: product.File}, err
}

func (s *Scheme) openEID(ctx context.Context, h *home.Home) (err error) {
	peers := s.Peers(wire.EID)
	config := eid.Config{Policy: s.Compartments.EID, URL: s.URL, Site: s.Site}
	if config.SchemeKeys, err = followSchemeKeys(ctx, h, peers.Activation); err != nil {
		return err
	}
	s.EID, err = eid.Open(ctx, h, config, eid.Peers{
		Gateway: peers.Tickets, Issuer: peers.IssuerTickets, Authority: peers.CardAuthority, Fraud: peers.Fraud, Audit: peers.Audit,
	})
	if err == nil {
		s.EID.Routes(s.Front)
	}
	return err
}

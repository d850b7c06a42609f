package scheme

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

// Casework is what the office holds in order to lift the veil, and the fraud
// log must never hold.
type Casework struct {
	Orders api.OrderKey
	Team   *polymorph.KeyRing // opens a VI for [api.FraudTeamParty]
}

// Casework returns the keys in the office's home.
func (s *Scheme) Casework(ctx context.Context, office *home.Home) (c Casework, err error) {
	if c.Team, err = s.keyRing(ctx, office, api.FraudTeamParty); err == nil {
		c.Orders, err = orderKey(office)
	}
	return c, err
}

func orderKey(office *home.Home) (key api.OrderKey, err error) {
	key.Secret, err = office.Vault.Once("orders.key", func() ([]byte, error) {
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return key.Seed(), err
	})
	if err == nil && len(key.Secret) != ed25519.SeedSize {
		err = errors.New("the office's secret orders.key is damaged: restore it from a backup")
	}
	return key, err
}

// orderVerifier returns the public key of the office whose orders a compartment
// honours. It is pinned when the scheme is made, and never asked for over the network.
func (s *Scheme) orderVerifier(h *home.Home) (ed25519.PublicKey, error) {
	return h.Vault.Once("orders.pub", func() ([]byte, error) {
		if !s.Runs(wire.Office) {
			return nil, errors.New("only the office can give it: restore it from a backup, or start once beside the office's folder")
		}
		key, err := orderKey(s.homeOf(wire.Office))
		if err != nil {
			return nil, err
		}
		return key.Public(), nil
	})
}

func (s *Scheme) openFraud(ctx context.Context, h *home.Home) (err error) {
	others := s.Peers(wire.Fraud)
	peers := fraud.Peers{Transformer: others.FraudTransformer, Inspection: others.Inspection, Audit: others.Audit}
	if peers.Office, err = s.orderVerifier(h); err != nil {
		return err
	}
	if peers.Courier, err = s.courierOf(wire.Fraud); err != nil {
		return err
	}
	ring, err := s.keyRing(ctx, h, api.FraudParty)
	if err != nil {
		return err
	}
	if s.Fraud, err = fraud.Open(ctx, h, ring); err != nil {
		return err
	}
	if err := s.Fraud.Connect(s.Compartments.Fraud, peers); err != nil {
		return err
	}
	s.node.Offer(wire.Fraud, wire.Services{Fraud: s.Fraud, Alerts: s.Fraud, Cases: s.Fraud})
	return nil
}

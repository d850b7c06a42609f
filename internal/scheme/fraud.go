package scheme

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/compartment/transformer"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

// Casework is what the office holds in order to lift the veil, and the fraud
// log must never hold.
type Casework struct {
	Orders api.OrderKey
	Team   *polymorph.KeyRing // opens a VI for [api.FraudTeamParty]
}

// ConnectOversight keeps the keys of [Casework] in the office's home, makes the
// transformer and the fraud log honour that office's orders, and has history
// seal its days. Call it once, when inspection is open and before the scheme is served.
func (s *Scheme) ConnectOversight(ctx context.Context, office *home.Home, config fraud.Config) (c Casework, err error) {
	if c.Team, err = s.keyRing(ctx, office, api.FraudTeamParty); err != nil {
		return c, err
	}
	c.Orders.Secret, err = office.Vault.Once("orders.key", func() ([]byte, error) {
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return key.Seed(), err
	})
	if err != nil {
		return c, err
	}
	if len(c.Orders.Secret) != ed25519.SeedSize {
		return c, errors.New("the office's secret orders.key is damaged: restore it from a backup")
	}
	service, local := s.Transformer.(*transformer.Service)
	if !local {
		return c, errors.New("the fraud log needs the transformer in this process")
	}
	public := c.Orders.Public()
	err = s.Fraud.Connect(config, fraud.Peers{
		Transformer: service.FraudDesk(public, s.Audit), Inspection: s.Inspection, Courier: s.Courier, Audit: s.Audit, Office: public,
	})
	if err != nil {
		return c, fmt.Errorf("fraud: %w", err)
	}
	s.History.Upkeep(s.Audit).Schedule()
	return c, nil
}

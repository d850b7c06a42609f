package scheme

import (
	"context"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type persons struct {
	Registry *registry.Register
	Courier  api.Courier

	delivery struct{ api.Courier }
}

func (s *Scheme) openRegistry(ctx context.Context, h *home.Home) (err error) {
	s.delivery.Courier, s.Courier = noCourier{}, &s.delivery
	config := s.Compartments.Registry
	config.Test = s.Test
	if config.Ring, err = s.keyRing(ctx, h, api.RegistryParty); err != nil {
		return err
	}
	s.Registry, err = registry.Open(ctx, h, config, registry.Peers{Activation: s.Activation, Audit: s.Audit})
	return err
}

// DeliverBy gives the scheme its courier, before it is served. Without one,
// mail and text messages wait in the outboxes of their senders.
func (s *Scheme) DeliverBy(courier api.Courier) { s.delivery.Courier = courier }

type noCourier struct{}

func (noCourier) SendMail(context.Context, api.Mail) error { return errors.New("no courier") }
func (noCourier) SendSMS(context.Context, api.SMS) error   { return errors.New("no courier") }

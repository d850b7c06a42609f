package transformer

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/polymorph"
)

// usedMargin is how long a used order outlives its expiry, so that a replica
// whose clock is behind does not honour it again.
const usedMargin = 24 * time.Hour

// FraudDesk implements [api.FraudTransformer]. It takes the fraud log's word
// for nothing: only the office's signature makes it name someone.
type FraudDesk struct {
	service *Service
	office  ed25519.PublicKey
	audit   api.Audit
}

// FraudDesk returns the desk that honours the orders of this office.
func (s *Service) FraudDesk(office ed25519.PublicKey, audit api.Audit) *FraudDesk {
	s.home.Retain(time.Hour, "forget used orders", func(ctx context.Context, sweep *home.Sweep) {
		sweep.Delete(ctx, "used_orders", "expires_at < $1", sweep.Now.Add(-usedMargin))
	})
	return &FraudDesk{s, office, audit}
}

// Reveal implements [api.FraudTransformer]. It audits a refusal too.
func (d *FraudDesk) Reveal(ctx context.Context, r api.Revelation) (*polymorph.Message, error) {
	event := api.AuditEvent{
		Kind: api.KindSecurityManagement, Application: d.service.home.Name,
		Action: api.ActionRead, Object: "identity", Outcome: api.Success,
	}
	var vi *polymorph.Message
	order, err := r.Order.Verify(d.office, d.service.home.Now())
	if err == nil {
		event.Project, event.Actor = string(order.Case), order.Requester
		event.Content = fmt.Sprintf("order %s, approved by %s", order.ID, order.Approver)
		vi, err = d.carryOut(ctx, order, r.PI)
	}
	if err != nil {
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, err.Error()
	}
	if err = cmp.Or(d.audit.Record(context.WithoutCancel(ctx), event), err); err != nil {
		return nil, err
	}
	return vi, nil
}

func (d *FraudDesk) carryOut(ctx context.Context, order api.RevealOrder, pi polymorph.PI) (*polymorph.Message, error) {
	der, err := pi.MarshalBinary()
	if digest := sha256.Sum256(der); err != nil || order.What != api.RevealsIdentity || !bytes.Equal(order.Digest, digest[:]) {
		return nil, fmt.Errorf("%w: the order is not for this identity", api.ErrNotAllowed)
	}
	vi, err := d.transform(ctx, pi, api.FraudTeamParty.VI())
	if err != nil {
		return nil, err
	}
	fresh, err := d.service.home.Store().Exec(ctx,
		"INSERT INTO used_orders (id, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING", order.ID, order.Expires)
	if err == nil && fresh == 0 {
		err = fmt.Errorf("%w: the order was used before: make a new request", api.ErrNotAllowed)
	}
	return vi, err
}

// ForInspection implements [api.FraudTransformer].
func (d *FraudDesk) ForInspection(ctx context.Context, pp polymorph.PP) (*polymorph.Message, error) {
	if pp.IsZero() {
		return nil, fmt.Errorf("%w: there is no PP", api.ErrInvalid)
	}
	return d.transform(ctx, pp, api.InspectionParty.VP())
}

func (d *FraudDesk) transform(ctx context.Context, value polymorph.Polymorphic, order api.Order) (*polymorph.Message, error) {
	s := d.service
	party, err := s.parties.entitled(ctx, order)
	if err != nil {
		return nil, err
	}
	messages, err := s.carryOut(ctx, s.keys, value, jobFor(order, party))
	if errors.As(err, new(unfit)) {
		return nil, fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	if err != nil {
		return nil, err
	}
	return messages[0], nil
}

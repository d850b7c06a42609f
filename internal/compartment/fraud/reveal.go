package fraud

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// veiled is what a case holds of an event, with the digest of the part asked for.
type veiled struct {
	pi            polymorph.PI
	sealedAddress []byte
	digest        []byte
}

func veiledBy(ctx context.Context, q store.Querier, r api.RevealRequest) (v veiled, err error) {
	err = q.Row(ctx, "SELECT pi, address_sealed FROM case_events WHERE case_id = $1 AND number = $2", r.Case, r.Event).Scan(&v.pi, &v.sealedAddress)
	var value []byte
	switch {
	case errors.Is(err, store.ErrNoRows):
		return v, fmt.Errorf("%w: the case has no such event", api.ErrNotFound)
	case err != nil:
		return v, err
	case r.What == api.RevealsIdentity && !v.pi.IsZero():
		value, err = v.pi.MarshalBinary()
	case r.What == api.RevealsAddress && v.sealedAddress != nil:
		value = v.sealedAddress
	default:
		return v, invalidf("ask for the identity of an event that has a person, or the address of one that has an address")
	}
	digest := sha256.Sum256(value)
	v.digest = digest[:]
	return v, err
}

// RevealIdentity implements [api.FraudCases]. The VI is not kept.
func (l *Log) RevealIdentity(ctx context.Context, act api.RevealAct) (vi *polymorph.Message, err error) {
	err = l.reveal(ctx, act, api.RevealsIdentity, func(v veiled, order api.SignedOrder) (err error) {
		vi, err = l.peers.Transformer.Reveal(ctx, api.Revelation{PI: v.pi, Order: order})
		return err
	})
	return unless(err, vi)
}

// RevealAddress implements [api.FraudCases].
func (l *Log) RevealAddress(ctx context.Context, act api.RevealAct) (address netip.Addr, err error) {
	err = l.reveal(ctx, act, api.RevealsAddress, func(v veiled, _ api.SignedOrder) error {
		raw, err := l.addresses.Open(v.sealedAddress)
		address, _ = netip.AddrFromSlice(raw)
		return err
	})
	return unless(err, address)
}

// reveal uses a request up only once unveil has worked, so that an outage of
// the transformer costs no second approval.
func (l *Log) reveal(ctx context.Context, act api.RevealAct, what api.Revealed, unveil func(veiled, api.SignedOrder) error) error {
	s := step{act.CaseAct, api.CaseRevealed, act.Request}
	return l.attempt(ctx, s, func() error {
		v, order, err := l.authorise(ctx, s, what)
		if err != nil {
			return err
		}
		if err := unveil(v, order); err != nil {
			return err
		}
		return l.file(context.WithoutCancel(ctx), s, func(tx *store.Tx) error {
			_, err := l.move(ctx, tx, s)
			return err
		})
	})
}

// authorise holds the order against the value itself: a row that says
// "approved" proves nothing.
func (l *Log) authorise(ctx context.Context, s step, what api.Revealed) (v veiled, order []byte, err error) {
	r, err := l.movable(ctx, l.db, s)
	if err != nil {
		return v, nil, err
	}
	if r.Requester != s.Staff.Actor || r.What != what {
		return v, nil, fmt.Errorf("%w: an order shows only what was asked, to whoever asked", api.ErrNotAllowed)
	}
	if v, err = veiledBy(ctx, l.db, r); err != nil {
		return v, nil, err
	}
	if err := l.db.Row(ctx, "SELECT signed_order FROM case_requests WHERE case_id = $1 AND id = $2", r.Case, r.ID).Scan(&order); err != nil {
		return v, nil, err
	}
	r.Digest = v.digest
	_, err = l.verify(order, r.RevealOrder)
	return v, order, err
}

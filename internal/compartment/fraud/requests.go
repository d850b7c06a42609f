package fraud

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// moves says which step takes a request from which states to which.
var moves = map[api.StepKind]struct {
	from []api.RequestState
	to   api.RequestState
}{
	api.CaseApproved: {[]api.RequestState{api.RequestPending}, api.RequestApproved},
	api.CaseRefused:  {[]api.RequestState{api.RequestPending, api.RequestApproved}, api.RequestRefused},
	api.CaseRevealed: {[]api.RequestState{api.RequestApproved}, api.RequestUsed},
}

const selectRequest = `
	SELECT id, case_id, what, digest, requester, approver, expires_at, event, reason, asked_at, state
	FROM case_requests WHERE case_id = $1 `

func (l *Log) scanRequest(row store.Row) (r api.RevealRequest, err error) {
	err = row.Scan(&r.ID, &r.Case, &r.What, &r.Digest, &r.Requester, &r.Approver, &r.Expires, &r.Event, &r.Reason, &r.Asked, &r.State)
	if r.State == api.RequestApproved && !l.home.Now().Before(r.Expires) {
		r.State = api.RequestLapsed
	}
	return r, err
}

// movable returns a step's request, if its state allows that step.
func (l *Log) movable(ctx context.Context, q store.Querier, s step) (api.RevealRequest, error) {
	r, err := l.scanRequest(q.Row(ctx, selectRequest+"AND id = $2", s.Case, s.request))
	switch {
	case errors.Is(err, store.ErrNoRows):
		err = fmt.Errorf("%w: the case has no such request", api.ErrNotFound)
	case err == nil && !slices.Contains(moves[s.kind].from, r.State):
		err = fmt.Errorf("%w: the request is %s", api.ErrNotAllowed, r.State)
	}
	return r, err
}

// move cannot race, because its step has locked the case.
func (l *Log) move(ctx context.Context, tx *store.Tx, s step) (api.RevealRequest, error) {
	r, err := l.movable(ctx, tx, s)
	if err == nil {
		_, err = tx.Exec(ctx, "UPDATE case_requests SET state = $3, signed_order = NULL WHERE case_id = $1 AND id = $2", s.Case, s.request, moves[s.kind].to)
	}
	return r, err
}

// Request implements [api.FraudCases].
func (l *Log) Request(ctx context.Context, ask api.RevealAsk) (api.RevealRequest, error) {
	r := api.RevealRequest{
		RevealOrder: api.RevealOrder{ID: api.RequestID(rand.Text()), Case: ask.Case, What: ask.What, Requester: ask.Staff.Actor},
		Event:       ask.Event, Reason: ask.Text, Asked: l.home.Now(), State: api.RequestPending,
	}
	err := l.take(ctx, step{ask.CaseAct, api.CaseRequested, r.ID}, func(tx *store.Tx) error {
		if err := needText("reason", r.Reason); err != nil {
			return err
		}
		v, err := veiledBy(ctx, tx, r)
		if err != nil {
			return err
		}
		r.Digest = v.digest
		_, err = tx.Exec(ctx, `
			INSERT INTO case_requests (case_id, id, event, what, digest, requester, reason, asked_at, state)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
			r.Case, r.ID, r.Event, r.What, r.Digest, r.Requester, r.Reason, r.Asked, r.State)
		return err
	})
	return unless(err, r)
}

// Approve implements [api.FraudCases].
func (l *Log) Approve(ctx context.Context, a api.RevealApproval) error {
	s := step{a.CaseAct, api.CaseApproved, a.Request}
	return l.take(ctx, s, func(tx *store.Tx) error {
		r, err := l.move(ctx, tx, s)
		if err != nil {
			return err
		}
		r.Approver = a.Staff.Actor
		order, err := l.verify(a.Order, r.RevealOrder)
		if err == nil {
			_, err = tx.Exec(ctx, "UPDATE case_requests SET approver = $3, expires_at = $4, signed_order = $5 WHERE case_id = $1 AND id = $2",
				r.Case, r.ID, order.Approver, order.Expires, []byte(a.Order))
		}
		return err
	})
}

// verify returns an order that holds now and says what is wanted, whatever its expiry.
func (l *Log) verify(signed api.SignedOrder, want api.RevealOrder) (api.RevealOrder, error) {
	o, err := signed.Verify(l.peers.Office, l.home.Now())
	if err == nil && (o.ID != want.ID || o.Case != want.Case || o.What != want.What || !bytes.Equal(o.Digest, want.Digest) ||
		o.Requester != want.Requester || o.Approver != want.Approver) {
		err = fmt.Errorf("%w: the order is for another request or by other people", api.ErrNotAllowed)
	}
	return o, err
}

// Refuse implements [api.FraudCases]. It also takes back an approval that was not used.
func (l *Log) Refuse(ctx context.Context, act api.RevealAct) error {
	s := step{act.CaseAct, api.CaseRefused, act.Request}
	return l.take(ctx, s, func(tx *store.Tx) error {
		if err := needText("reason", act.Text); err != nil {
			return err
		}
		_, err := l.move(ctx, tx, s)
		return err
	})
}

package frauddesk

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/polymorph"
)

// Ask asks to learn who, or which address, is behind an event.
func (d Desk) Ask(v *console.Visit) error {
	what, err := console.OneOf(v, "what", api.RevealsIdentity, api.RevealsAddress)
	if err != nil {
		return err
	}
	event, err := strconv.Atoi(v.Field("event"))
	if err != nil {
		return refusal.NoChoice
	}
	reason, err := v.Text("reason")
	if err != nil {
		return err
	}
	ask := api.RevealAsk{CaseAct: act(v, reason), Event: event, What: what}
	if _, err := d.Cases.Request(v.Context(), ask); err != nil {
		return err
	}
	return v.Done(casePath(ask.Case))
}

func onRequest(v *console.Visit, text string) api.RevealAct {
	return api.RevealAct{CaseAct: act(v, text), Request: api.RequestID(v.R.PathValue("request"))}
}

// Decide approves or refuses a request. Its requester can only withdraw it.
func (d Desk) Decide(v *console.Visit) error {
	step, ok := map[string]struct {
		remark func(field string) (string, error)
		take   func(context.Context, api.RevealAct) error
	}{
		"approve": {v.OptionalText, func(ctx context.Context, a api.RevealAct) error { return d.approve(ctx, a, v.Now()) }},
		"refuse":  {v.Text, d.Cases.Refuse},
	}[v.Field("step")]
	if !ok {
		return refusal.NoChoice
	}
	remark, err := step.remark("remark")
	if err != nil {
		return err
	}
	a := onRequest(v, remark)
	if err := step.take(v.Context(), a); err != nil {
		return err
	}
	return v.Done(casePath(a.Case))
}

// approve signs an order only for two different people who both hold the right now.
func (d Desk) approve(ctx context.Context, a api.RevealAct, now time.Time) error {
	file, err := d.Cases.CaseFile(ctx, api.CaseAct{Staff: a.Staff, Case: a.Case})
	if err != nil {
		return err
	}
	i := slices.IndexFunc(file.Requests, func(r api.RevealRequest) bool { return r.ID == a.Request })
	if i < 0 || file.Requests[i].State != api.RequestPending {
		return refusal.Overtaken
	}
	order := file.Requests[i].RevealOrder
	if order.Requester == a.Staff.Actor {
		return refusal.OwnRequest
	}
	requester, err := d.Roster.Member(ctx, roster.ID(order.Requester))
	if err != nil && !errors.Is(err, refusal.NoMember) {
		return err
	}
	if !requester.May(access.RevealInCase, now) {
		return refusal.AuthorLapsed
	}
	order.Approver, order.Expires = a.Staff.Actor, now.Add(api.MaxOrderLifetime)
	signed, err := d.Orders.Sign(order)
	if err != nil {
		return err
	}
	return d.Cases.Approve(ctx, api.RevealApproval{RevealAct: a, Order: signed})
}

// Reveal shows the requester the answer to an approved request, once.
func (d Desk) Reveal(v *console.Visit) error {
	what, err := console.OneOf(v, "what", api.RevealsIdentity, api.RevealsAddress)
	if err != nil {
		return err
	}
	a := onRequest(v, "")
	if what == api.RevealsAddress {
		address, err := d.Cases.RevealAddress(v.Context(), a)
		if err != nil {
			return err
		}
		return v.Reveal("address", address.String(), casePath(a.Case))
	}
	bsn, err := d.identify(v.Context(), a)
	if err != nil {
		return err
	}
	return v.Reveal("bsn", bsn.Digits(), casePath(a.Case))
}

func (d Desk) identify(ctx context.Context, a api.RevealAct) (polymorph.BSN, error) {
	vi, err := d.Cases.RevealIdentity(ctx, a)
	if err != nil {
		return polymorph.BSN{}, err
	}
	identity, err := d.Team.DecryptIdentity(vi)
	if err != nil {
		return polymorph.BSN{}, err
	}
	return identity.BSN()
}

package servicedesk

import (
	"context"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
)

func orderOf(v *console.Visit) api.DeskOrder {
	return api.DeskOrder{ID: api.AccountID(v.Field("account")), Officer: v.Actor()}
}

// Account shows the account that the posted form was about.
func (d Desk) Account(v *console.Visit) error {
	order := orderOf(v)
	if order.ID == "" {
		return d.Form(v)
	}
	account, err := d.peers.Accounts.View(v.Context(), order)
	if err != nil {
		return err
	}
	return show(v, citizenPage{holdings: holdings{Account: &account}})
}

// ChangeAccount releases or suspends an account. A suspension only protects, and
// so does not wait for a deletion that is under way.
func (d Desk) ChangeAccount(v *console.Visit) (err error) {
	order := orderOf(v)
	if order.Reason, err = v.Text("reason"); err != nil {
		return err
	}
	switch v.Field("step") {
	case "suspend":
		err = d.peers.Accounts.Suspend(v.Context(), order)
	case "release":
		if err = v.Unfrozen(order.ID.Actor()); err == nil {
			err = d.peers.Accounts.Release(v.Context(), order)
		}
	default:
		err = refusal.NoChoice
	}
	if err != nil {
		return err
	}
	v.Worked()
	return d.Account(v)
}

// A deletion names an account as the audit log does, and by nothing else.
type deletion struct {
	Account api.AccountID `json:"account"`
}

func (deletion) Kind() foureyes.Kind { return "delete-account" }
func (p deletion) Records() []string { return []string{p.Account.Actor()} }
func (p deletion) Facts() []foureyes.Fact {
	return []foureyes.Fact{foureyes.Says("account", p.Account)}
}

// DeleteAccount proposes to delete an account.
func (d Desk) DeleteAccount(v *console.Visit) error {
	account, err := d.peers.Accounts.View(v.Context(), orderOf(v))
	if err != nil {
		return err
	}
	return v.Propose(deletion{account.ID})
}

func (d Desk) deleteAccount(ctx context.Context, a foureyes.Approval, p deletion) error {
	return d.peers.Accounts.Delete(ctx, api.DeskOrder{
		ID: p.Account, Officer: a.Author.Actor, Reason: fmt.Sprintf("change:%s, approved by %s", a.Change, a.Approver),
	})
}

// Package servicedesk is the pages on which citizens are helped: finding their
// means, blocking a card, releasing or deleting an account, and their requests
// for access and correction.
//
// A BSN lives for one request. It goes to activation, for a pseudonym that only
// accounts or inspection can open, and to the issuer, which knows it already.
// The forms that follow name an account or a card by its own random id.
package servicedesk

import (
	"context"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// Peers are the compartments that hold a citizen's means.
type Peers struct {
	Activation api.DirectEncrypter
	Accounts   api.AccountDesk
	Inspection api.MeansRegister
	Cards      api.CardDesk
}

// A Desk serves citizens.
type Desk struct {
	peers Peers
	db    *store.DB
}

// New returns the desk, and defines its kind of change.
func New(db *store.DB, peers Peers, q *foureyes.Queue) Desk {
	d := Desk{peers, db}
	foureyes.Define(q, foureyes.Rules[deletion]{Right: access.DeleteAccounts, CarryOut: d.deleteAccount})
	return d
}

// holdings are a citizen's means. Where they logged in is not among them.
type holdings struct {
	Account *api.Account      `json:"account"`
	Cards   []api.Card        `json:"cards"`
	Means   []api.MeansRecord `json:"means"`
}

func (d Desk) gather(ctx context.Context, actor string, bsn polymorph.BSN) (h holdings, err error) {
	forAccounts, err := d.peers.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.AccountsParty.OIN})
	if err != nil {
		return h, err
	}
	account, err := d.peers.Accounts.View(ctx, api.DeskOrder{Subject: forAccounts, Officer: actor})
	if err == nil {
		h.Account = &account
	} else if !errors.Is(err, api.ErrNotFound) {
		return h, err
	}
	if h.Cards, err = d.peers.Cards.FindCards(ctx, api.CardSearch{Actor: actor, BSN: bsn}); err != nil {
		return h, err
	}
	forInspection, err := d.peers.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.InspectionParty.OIN})
	if err == nil {
		h.Means, err = d.peers.Inspection.Means(ctx, forInspection)
	}
	return h, err
}

type citizenPage struct {
	holdings
	Searched bool
	Freezing foureyes.ID
}

// Form shows the search form.
func (d Desk) Form(v *console.Visit) error { return v.Show("citizen", citizenPage{}) }

// Find shows the means of the citizen whose BSN was typed.
func (d Desk) Find(v *console.Visit) error {
	bsn, err := v.BSN()
	if err != nil {
		return err
	}
	if err := v.Record(api.AuditEvent{Action: api.ActionSearch, Object: "means", Query: "by BSN"}); err != nil {
		return err
	}
	found, err := d.gather(v.Context(), v.Actor(), bsn)
	if err != nil {
		return err
	}
	return show(v, citizenPage{holdings: found, Searched: true})
}

func show(v *console.Visit, page citizenPage) (err error) {
	if page.Account != nil {
		if page.Freezing, err = v.Freezing(page.Account.ID.Actor()); err != nil {
			return err
		}
	}
	return v.Show("citizen", page)
}

// ChangeCard blocks a card, or has a letter sent with which its holder unblocks it.
func (d Desk) ChangeCard(v *console.Visit) error {
	step, err := console.OneOf(v, "step", api.StepBlock, api.StepSendPUK, api.StepSendUnblockCode)
	if err != nil {
		return err
	}
	card, err := d.peers.Cards.ChangeCard(v.Context(), api.CardOrder{Actor: v.Actor(), Card: api.CardID(v.Field("card")), Step: step})
	if err != nil {
		return err
	}
	v.Worked()
	return show(v, citizenPage{holdings: holdings{Cards: []api.Card{card}}})
}

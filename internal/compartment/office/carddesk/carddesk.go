// Package carddesk is the pages of the issuer's counter: taking an application,
// having the card made, handing it over, and what can befall it afterwards.
//
// Whoever has a new software card can log in as its holder, so making one takes
// four eyes.
package carddesk

import (
	"context"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
)

// A Desk serves an issuer.
type Desk struct {
	cards   api.CardDesk
	counter api.CardCounter
}

// New returns the desk, and defines its kind of change.
func New(cards api.CardDesk, counter api.CardCounter, q *foureyes.Queue) Desk {
	d := Desk{cards, counter}
	foureyes.Define(q, foureyes.Rules[making]{Right: access.IssueCards, Deliver: d.makeCard})
	return d
}

type cardsPage struct {
	Cards    []offer
	Searched bool
}

// An offer is a card with the steps that make sense for it. The issuer has the last word.
type offer struct {
	api.Card
	Steps, Final string // the final ones cannot be undone
}

func offerOf(c api.Card) offer {
	live := c.Document == api.DocumentValid || c.Document == api.DocumentSuspended
	inUse := live && (c.Status == api.Issued || c.Status == api.Active || c.Status == api.Blocked)
	o := offer{Card: c}
	for _, s := range []struct {
		step    api.CardStep
		applies bool
	}{
		{api.StepHandOver, live && c.Status == api.Personalised},
		{api.StepSendPUK, inUse},
		{api.StepSendUnblockCode, inUse && c.Status == api.Blocked},
		{api.StepBlock, inUse && c.Status != api.Blocked},
		{api.StepSuspend, inUse && c.Means == api.MeansLicence && c.Document == api.DocumentValid},
		{api.StepLiftSuspension, c.Document == api.DocumentSuspended},
		{api.StepRevoke, inUse},
		{api.StepWithdraw, live},
	} {
		switch {
		case !s.applies:
		case s.step == api.StepRevoke || s.step == api.StepWithdraw:
			o.Final += " " + string(s.step)
		default:
			o.Steps += " " + string(s.step)
		}
	}
	return o
}

// Form shows the search form.
func (d Desk) Form(v *console.Visit) error { return v.Show("cards", cardsPage{}) }

// Find shows the cards of the citizen whose BSN was typed.
func (d Desk) Find(v *console.Visit) error {
	bsn, err := v.BSN()
	if err != nil {
		return err
	}
	cards, err := d.cards.FindCards(v.Context(), api.CardSearch{Actor: v.Actor(), BSN: bsn})
	if err != nil {
		return err
	}
	page := cardsPage{Searched: true}
	for _, c := range cards {
		page.Cards = append(page.Cards, offerOf(c))
	}
	return v.Show("cards", page)
}

func showResult(v *console.Visit, c api.Card) error {
	v.Worked()
	return v.Show("cards", cardsPage{Cards: []offer{offerOf(c)}})
}

// Change takes a step with a card.
func (d Desk) Change(v *console.Visit) error {
	order := api.CardOrder{Actor: v.Actor(), Card: api.CardID(v.Field("card")), Step: api.CardStep(v.Field("step"))}
	if err := v.Unfrozen(making{order.Card}.Records()[0]); err != nil {
		return err
	}
	card, err := d.cards.ChangeCard(v.Context(), order)
	if err != nil {
		return err
	}
	return showResult(v, card)
}

// ApplicationForm shows the form for a new card.
func (d Desk) ApplicationForm(v *console.Visit) error { return v.Show("card-new", nil) }

// Apply takes an application.
func (d Desk) Apply(v *console.Visit) (err error) {
	a := api.CounterApplication{Actor: v.Actor(), Born: strings.TrimSpace(v.Field("born")), Means: api.Means(v.Field("means")), Language: v.Field("language")}
	if a.BSN, err = v.BSN(); err != nil {
		return err
	}
	if a.Evidence, err = v.Text("evidence"); err != nil {
		return err
	}
	card, err := d.counter.TakeApplication(v.Context(), a)
	if err != nil {
		return err
	}
	return showResult(v, card)
}

// A making names a card by its random id, and not by its number.
type making struct {
	Card api.CardID `json:"card"`
}

func (making) Kind() foureyes.Kind      { return "make-card" }
func (p making) Records() []string      { return []string{"card:" + string(p.Card)} }
func (p making) Facts() []foureyes.Fact { return []foureyes.Fact{foureyes.Says("card", p.Card)} }

// Make proposes to make the card of an application.
func (d Desk) Make(v *console.Visit) error {
	card, err := v.Text("card")
	if err != nil {
		return err
	}
	return v.Propose(making{api.CardID(card)})
}

func (d Desk) makeCard(ctx context.Context, a foureyes.Approval, p making) (foureyes.Delivery, error) {
	made, err := d.counter.MakeCard(ctx, api.CardOrder{Actor: a.Author.Actor, Card: p.Card})
	return foureyes.Delivery{Label: "card", Files: map[string]api.Secret{"new.card": made.File, "can.txt": made.CAN}}, err
}

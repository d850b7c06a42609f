package portal

import (
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// cardSteps are the ones to offer. The issuer has the last word.
var cardSteps = map[api.CardStatus][]api.CardStep{
	api.Issued:  {api.StepSendPUK, api.StepBlock, api.StepRevoke},
	api.Active:  {api.StepSendPUK, api.StepBlock, api.StepRevoke},
	api.Blocked: {api.StepSendUnblockCode, api.StepSendPUK, api.StepRevoke},
}

// A card is one with what its holder can do to it.
type card struct {
	api.Card
	Steps []api.CardStep
}

func (v *visit) cards() ([]card, error) {
	own, err := v.peers.Cards.OwnCards(v.Context(), v.at(api.IssuerParty))
	cards := make([]card, len(own))
	for i, c := range own {
		if cards[i].Card = c; c.State() != api.CardExpired {
			cards[i].Steps = cardSteps[c.Status]
		}
	}
	return cards, err
}

func (v *visit) showMeans() (err error) {
	page := struct {
		frame
		Account  *api.Account
		Cards    []card
		Register []api.MeansRecord
	}{frame: v.frame()}
	if page.Account, err = v.account(); err != nil {
		return err
	}
	if page.Cards, err = v.cards(); err != nil {
		return err
	}
	if page.Register, err = v.peers.Inspection.Means(v.Context(), v.at(api.InspectionParty)); err != nil {
		return err
	}
	return v.Show("means", page)
}

// cardStep returns the card and the step that the path names, if that is on offer.
func (v *visit) cardStep() (card, api.CardStep, error) {
	cards, err := v.cards()
	if err != nil {
		return card{}, "", err
	}
	id, step := api.CardID(v.R.PathValue("card")), api.CardStep(v.R.PathValue("step"))
	i := slices.IndexFunc(cards, func(c card) bool { return c.ID == id && slices.Contains(c.Steps, step) })
	if i < 0 {
		return card{}, "", pages.ErrNotFound
	}
	return cards[i], step, nil
}

// origin is the page from which a change was asked: its usual one, or that for closing.
func (v *visit) origin(usual string) string {
	if v.R.URL.Query().Has("closing") {
		return closePath
	}
	return usual
}

func (v *visit) showCardStep() error {
	c, step, err := v.cardStep()
	if err != nil {
		return err
	}
	return v.Show("card", struct {
		frame
		Card card
		Step api.CardStep
		Back string
	}{v.frame(), c, step, v.origin(meansPath)})
}

func (v *visit) orderCardStep() error {
	c, step, err := v.cardStep()
	if err != nil {
		return err
	}
	return v.confirm(errand{Back: v.origin(meansPath), Card: &api.OwnCardOrder{Card: c.ID, Step: step}})
}

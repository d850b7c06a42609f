package issuer

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/polymorph"
)

var errAnonymous = fmt.Errorf("%w: name the actor, for the audit log", api.ErrInvalid)

// CardsOf lists a person's cards, oldest first, and leaves no audit record.
func (i *Issuer) CardsOf(ctx context.Context, bsn polymorph.BSN) ([]api.Card, error) {
	records, err := i.recordsOf(ctx, bsn)
	cards := make([]api.Card, len(records))
	for n, r := range records {
		cards[n] = r.at(i.home.Now())
	}
	return cards, err
}

// FindCards implements [api.CardDesk].
func (i *Issuer) FindCards(ctx context.Context, search api.CardSearch) ([]api.Card, error) {
	if search.Actor == "" {
		return nil, errAnonymous
	}
	return i.search(ctx, actor{name: search.Actor}, search.BSN)
}

// search records which cards were seen, since the log may not hold the BSN.
func (i *Issuer) search(ctx context.Context, by actor, bsn polymorph.BSN) ([]api.Card, error) {
	cards, err := i.CardsOf(ctx, bsn)
	if err != nil {
		return nil, err
	}
	event := i.event(by, api.ActionSearch, "", "found")
	event.Query = "the cards of one person"
	for n, c := range cards {
		event.Content += " card:" + string(c.ID)
		waiting, err := i.toStatus.Pending(ctx, string(c.ID))
		if err != nil {
			return nil, err
		}
		cards[n].Pending = waiting > 0
	}
	if err := i.peers.Audit.Record(ctx, event); err != nil {
		return nil, err
	}
	return cards, nil
}

// ChangeCard implements [api.CardDesk].
func (i *Issuer) ChangeCard(ctx context.Context, order api.CardOrder) (api.Card, error) {
	if order.Actor == "" {
		return api.Card{}, errAnonymous
	}
	return i.order(ctx, actor{name: order.Actor}, order.Card, order.Step, staffSteps)
}

func (i *Issuer) order(ctx context.Context, by actor, id api.CardID, step api.CardStep, allowed []api.CardStep) (api.Card, error) {
	if !slices.Contains(allowed, step) {
		return api.Card{}, i.refused(ctx, i.event(by, api.ActionUpdate, "", ""), fmt.Errorf("%w: the step must be %s", api.ErrInvalid, oneOf(allowed)))
	}
	return i.take(ctx, by, id, step, nil)
}

func (i *Issuer) openVI(vi *polymorph.Message) (bsn polymorph.BSN, err error) {
	if vi == nil {
		return bsn, fmt.Errorf("%w: there is no holder", api.ErrInvalid)
	}
	identity, err := i.config.Ring.DecryptIdentity(vi)
	if err != nil {
		return bsn, fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	return identity.BSN()
}

// OwnCards implements [api.OwnCards]. It leaves no audit record, whose time
// would say when this person logged in at the portal.
func (i *Issuer) OwnCards(ctx context.Context, vi *polymorph.Message) ([]api.Card, error) {
	bsn, err := i.openVI(vi)
	if err != nil {
		return nil, err
	}
	return i.CardsOf(ctx, bsn)
}

// ChangeOwnCard implements [api.OwnCards].
func (i *Issuer) ChangeOwnCard(ctx context.Context, order api.OwnCardOrder) (api.Card, error) {
	cards, err := i.OwnCards(ctx, order.Holder)
	if err != nil {
		return api.Card{}, err
	}
	by := actor{name: holder}
	if !slices.ContainsFunc(cards, func(c api.Card) bool { return c.ID == order.Card }) {
		return api.Card{}, i.refused(ctx, i.event(by, api.ActionUpdate, "", ""), errNoCard)
	}
	return i.order(ctx, by, order.Card, order.Step, holderSteps)
}

// Documents implements [api.Documents].
func (i *Issuer) Documents(ctx context.Context, q api.DocumentQuery) (held api.HeldDocuments, err error) {
	if err := i.home.CheckHold(ctx); err != nil {
		return api.HeldDocuments{}, err
	}
	if _, err := q.Type.Profile(); err != nil {
		return held, fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	bsn, err := i.openVI(q.Holder)
	if err != nil {
		return held, err
	}
	records, err := i.recordsOf(ctx, bsn)
	if err != nil {
		return held, err
	}
	rights, err := i.ReadingRights(ctx)
	if err != nil {
		return held, err
	}
	held.Trust = rights[q.Type].Trust
	for _, r := range slices.Backward(records) {
		usable := slices.Contains(handedOver, r.Status) && r.at(i.home.Now()).Document == api.DocumentValid
		if usable && r.Means.DocumentType() == q.Type && len(held.Documents) < doccheck.MaxDocuments {
			held.Documents = append(held.Documents, r.secrets.Document)
		}
	}
	if err := i.peers.Audit.Record(ctx, i.event(actor{name: holder}, api.ActionRead, "", "documents of type "+string(q.Type))); err != nil {
		return api.HeldDocuments{}, err
	}
	return held, nil
}

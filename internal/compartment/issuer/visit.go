package issuer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

// A visit is a browser's errand for which a card must be shown. The browser
// goes to eid with a ticket and comes back with a code, and only the two
// together, the visit's cookie and that code, count as showing the card.

var errNoVisit = fmt.Errorf("the ticket was %w", api.ErrNotFound)

func (i *Issuer) beginVisit(ctx context.Context, door api.DoorName) (browser, ticket token.Token, err error) {
	browser, ticket = token.New(), token.New()
	_, err = i.db.Exec(ctx, "INSERT INTO visits (browser, door, ticket, shown, expires_at) VALUES ($1, $2, $3, FALSE, $4)",
		browser.Hash(), door, ticket.Hash(), i.home.Now().Add(i.config.VisitLife))
	return browser, ticket, err
}

// Demand implements [api.Tickets].
func (i *Issuer) Demand(ctx context.Context, ticket token.Token) (api.Demand, error) {
	door, err := store.Column[api.DoorName](i.db.Row(ctx, "SELECT door FROM visits WHERE ticket = $1 AND expires_at > $2", ticket.Hash(), i.home.Now()))
	if errors.Is(err, store.ErrNoRows) {
		err = errNoVisit
	}
	return api.Demand{Level: assurance.Hoog, Door: door}, err
}

// Redeem implements [api.Tickets].
func (i *Issuer) Redeem(ctx context.Context, r api.Redemption) (url string, err error) {
	if _, err := i.Demand(ctx, r.Ticket); err != nil {
		return "", err
	}
	var card sql.Null[string] // stays null for a genuine card that is not ours
	if r.Ending == api.Proven {
		id, err := i.identify(ctx, r.Proof)
		if err != nil && !errors.Is(err, errNoCard) {
			return "", err
		}
		card = sql.Null[string]{V: string(id), Valid: err == nil}
	}
	code := token.New()
	changed, err := i.db.Exec(ctx, "UPDATE visits SET ticket = NULL, return_code = $1, card = $2 WHERE ticket = $3", code.Hash(), card, r.Ticket.Hash())
	switch {
	case err != nil:
		return "", err
	case changed == 0:
		return "", errNoVisit
	case r.Ending != api.Proven:
		return i.config.URL + HomePath, nil
	}
	return i.config.URL + returnPath + "?code=" + string(code), nil
}

// identify finds the card that gave a proof.
func (i *Issuer) identify(ctx context.Context, proof api.Proof) (api.CardID, error) {
	vi, err := i.peers.Transformer.Transform(ctx, api.Transformation{PIP: proof.PIP, Orders: []api.Order{api.IssuerParty.VI()}})
	if err != nil {
		return "", err
	}
	bsn, err := i.openVI(vi[0])
	if err != nil {
		return "", err
	}
	r, err := i.scan(i.db.Row(ctx, selectCards+"WHERE bsn = $1 AND means = $2 AND sequence = $3", bsn.Digits(), proof.Means, proof.Sequence))
	if err != nil {
		return "", err
	}
	return r.ID, nil
}

// Activate activates the card that gave a proof to a reader of the caller's
// own. A chip gives none until its initial PIN has been replaced.
func (i *Issuer) Activate(ctx context.Context, proof api.Proof) (api.Card, error) {
	id, err := i.identify(ctx, proof)
	if err != nil {
		return api.Card{}, err
	}
	return i.take(ctx, actor{name: holder}, id, stepActivate, nil)
}

// comeBack uses up a return code. The id is empty for a card that is not ours.
func (i *Issuer) comeBack(ctx context.Context, browser, code token.Token) (door api.DoorName, id api.CardID, err error) {
	err = i.db.Returning(ctx, `
		UPDATE visits SET return_code = NULL, shown = TRUE WHERE browser = $1 AND return_code = $2 AND expires_at > $3
		RETURNING door, coalesce(card, '')`, browser.Hash(), code.Hash(), i.home.Now()).Scan(&door, &id)
	if errors.Is(err, store.ErrNoRows) {
		err = errNoVisit
	}
	return door, id, err
}

// shown returns the card that a browser has shown for an errand.
func (i *Issuer) shown(ctx context.Context, browser token.Token, door api.DoorName) (api.Card, error) {
	r, err := i.scan(i.db.Row(ctx, selectCards+"WHERE id = (SELECT card FROM visits WHERE browser = $1 AND door = $2 AND shown AND expires_at > $3)",
		browser.Hash(), door, i.home.Now()))
	if err != nil {
		return api.Card{}, err
	}
	waiting, err := i.toStatus.Pending(ctx, string(r.ID))
	r.Pending = waiting > 0
	return r.at(i.home.Now()), err
}

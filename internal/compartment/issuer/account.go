package issuer

import (
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// OfferAccounts has an activation end with the offer of an account. Call it
// before the issuer is served.
func (i *Issuer) OfferAccounts(accounts api.Invitations) { i.accounts = accounts }

// inviteHolder sends the holder of an active card on to accounts, which learns
// a fresh PIP and nothing of the card. That ends the visit, so one showing of a
// card gives one invitation.
func (i *Issuer) inviteHolder(v *pages.Visit) error {
	ctx := v.Context()
	f, err := i.shownForm(v, api.DoorActivateCard)
	if err != nil {
		return err
	}
	if i.accounts == nil || f.Card.State() != api.CardActive {
		return pages.ErrForbidden
	}
	ended, err := i.db.Exec(ctx, "DELETE FROM visits WHERE browser = $1", v.Cookie(visitCookie).Hash())
	if err != nil {
		return err
	}
	if ended == 0 {
		return errVisitOver
	}
	r, err := i.scan(i.db.Row(ctx, selectCards+"WHERE id = $1", f.Card.ID))
	if err != nil {
		return err
	}
	pip, err := i.peers.Activation.Activate(ctx, api.ActivationOrder{BSN: r.bsn})
	if err != nil {
		return err
	}
	url, err := i.accounts.Invite(ctx, pip)
	if err != nil {
		return err
	}
	return v.Redirect(url)
}

package portal

import (
	"context"
	"crypto/subtle"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
)

// An errand is one change that waits for a fresh login, which confirms that
// change and no other.
type errand struct {
	Back string `json:"back"` // the page that shows the result

	// One of these.
	Card     *api.OwnCardOrder      `json:"card,omitempty"`
	Grant    *api.MandateGrant      `json:"grant,omitempty"`
	Accept   *api.MandateAcceptance `json:"accept,omitempty"`
	Withdraw *api.MandateChoice     `json:"withdraw,omitempty"`

	// Of the session that ordered it.
	Pseudonym api.Secret `json:"pseudonym"`
	Earlier   api.Use    `json:"earlier,omitzero"`
}

// confirm asks for a login that is no weaker than the session's.
func (v *visit) confirm(e errand) error {
	request := sp.Request{Level: v.Level, ServiceUUID: usualService}
	if e.Grant != nil {
		request = sp.Request{Level: max(v.Level, e.Grant.Service.Level), ServiceUUID: api.GrantingService}
	}
	if e.Card != nil && e.Card.Step == api.StepRevoke {
		// It cannot be undone, so a stolen password must not be enough.
		request.Level = max(v.Level, assurance.Midden)
	}
	e.Pseudonym, e.Earlier = v.Pseudonym, v.Earlier
	return v.sendToGateway(v.Visit, request, &e)
}

// runErrand is given the session of the fresh login, which replaces the old one.
func (p *Portal) runErrand(v *pages.Visit, fresh *session, e *errand) error {
	if subtle.ConstantTimeCompare(e.Pseudonym, fresh.Pseudonym) != 1 {
		err := p.peers.Audit.Record(v.Context(), api.AuditEvent{
			Kind: api.KindIncident, Application: p.home.Name, Action: api.ActionUpdate, Object: "confirmation",
			Outcome: api.Failure, Reason: "someone else logged in",
		})
		return errors.Join(err, p.endSession(v, "someone-else"))
	}
	result, err := p.run(v.Context(), fresh, e)
	if err != nil {
		if result = refusalOf(err); result == "" {
			return err
		}
	}
	fresh.Earlier = e.Earlier
	if err := p.startSession(v, fresh); err != nil {
		return err
	}
	return v.Redirect(result.on(e.Back))
}

func (p *Portal) run(ctx context.Context, s *session, e *errand) (done notice, err error) {
	switch subject := s.at(api.MandatesParty); {
	case e.Grant != nil:
		e.Grant.Subject = subject
		s.Offer, err = p.peers.Mandates.Grant(ctx, *e.Grant)
		return "granted", err
	case e.Accept != nil:
		e.Accept.Subject = subject
		return "accepted", p.peers.Mandates.Accept(ctx, *e.Accept)
	case e.Withdraw != nil:
		e.Withdraw.Subject = subject
		return "withdrawn", p.peers.Mandates.Withdraw(ctx, *e.Withdraw)
	}
	e.Card.Holder = s.at(api.IssuerParty)
	card, err := p.peers.Cards.ChangeOwnCard(ctx, *e.Card)
	switch step := e.Card.Step; {
	case step == api.StepBlock || step == api.StepRevoke:
		if card.Pending {
			return "card-pending", err
		}
	case errors.Is(err, api.ErrNotAllowed):
		return "letter-too-soon", nil
	}
	return notice(e.Card.Step), err
}

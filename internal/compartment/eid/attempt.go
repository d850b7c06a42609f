package eid

import (
	"context"
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

// An attempt is one run of the card's protocol, for the length of one call.
type attempt struct {
	reading
	token   token.Token
	login   *terminal.Login
	visitor api.Visitor
	signs   bool // in this call
}

// enter finds the attempt that a call belongs to, or else begins one. A call
// that cannot begin one is then refused by the terminal, as out of order.
func (s *Server) enter(ctx context.Context, link, earlier token.Token, visitor api.Visitor) (*attempt, error) {
	t, err := s.terminal(ctx)
	if err != nil {
		return nil, err
	}
	if earlier != "" {
		r, session, err := s.takeSession(ctx, link, earlier)
		if !errors.Is(err, store.ErrNoRows) {
			return &attempt{r, earlier, t.Resume(session), visitor, session.AboutToSign()}, err
		}
	}
	r, done, err := s.countAttempt(ctx, link)
	if err != nil {
		return nil, err
	}
	// A test has no use for an identity, so it does not ask the card for one.
	wanted := cvc.PIP
	if r.purpose == terminal.ForTest {
		wanted = cvc.PP
	}
	a := &attempt{r, token.New(), t.Begin(wanted), visitor, false}
	if done {
		if err := s.record(ctx, r.purpose, "", visitor, string(pca.LinkOver)); err != nil {
			return nil, err
		}
		return nil, errLinkOver
	}
	return a, nil
}

// leave stores the outcome of a call before it is answered. After the
// last call it returns the receipt.
func (s *Server) leave(ctx context.Context, a *attempt) (receipt token.Token, err error) {
	session := a.login.Session
	if !session.Ended() {
		return "", s.keepSession(ctx, a)
	}
	means := api.CardMeans(session.Type)
	if err := s.record(ctx, a.purpose, means, a.visitor, string(session.Refused)); err != nil {
		return "", err
	}
	result, ok := a.login.Reading()
	switch {
	case !ok:
		return "", s.fail(ctx, a, means)
	case a.purpose == terminal.ForTest:
		return s.keepProof(ctx, a.reading, api.Proof{Means: means, Level: assurance.Hoog})
	}
	return s.keepProof(ctx, a.reading, api.Proof{PIP: result.PIP, Level: assurance.Hoog, Means: means, Sequence: api.CardSequence(result.Sequence)})
}

func (s *Server) fail(ctx context.Context, a *attempt, means api.Means) error {
	reason := a.login.Session.Refused
	_, err := s.db.Exec(ctx, "UPDATE readings SET refused = $1, session = CASE WHEN attempt IS NULL THEN NULL ELSE session END WHERE link = $2",
		reason, a.link.Hash())
	if err != nil || a.purpose == terminal.ForTest || reason != pca.WrongPIN && reason != pca.PINSuspended && reason != pca.PINBlocked {
		return err
	}
	return s.peers.Fraud.Report(ctx, api.FraudEvent{Kind: api.FraudWrongSecret, Visitor: a.visitor, Means: means, Level: assurance.Hoog})
}

// record audits how an attempt ended; an empty reason is success. Of a test
// not even the address is kept.
func (s *Server) record(ctx context.Context, purpose terminal.Purpose, means api.Means, visitor api.Visitor, reason string) error {
	event := api.AuditEvent{
		Kind: api.KindTransaction, Application: s.home.Name, Action: api.ActionRead, Object: "card",
		Content: fmt.Sprint("purpose=", purpose), Outcome: api.Success,
	}
	if means != "" {
		event.Content += fmt.Sprint(" means=", means)
	}
	if purpose == terminal.ForLogin {
		event.Action = api.ActionLogin
	}
	if reason != "" {
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, reason
	}
	if purpose != terminal.ForTest {
		event = event.From(visitor)
	}
	return s.peers.Audit.Record(ctx, event)
}

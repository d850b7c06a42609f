package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

// finish answers a login for which a means gave a proof. Whatever goes wrong,
// the provider gets no subject unless history, fraud and audit have the login.
func (g *Gateway) finish(v *pages.Visit, l login, proof api.Proof) error {
	if !l.levels.accepts(proof.Level) {
		return g.fail(v, l, api.LevelTooLow)
	}
	if l.provider.disabled {
		return g.fail(v, l, api.Failed)
	}
	ctx, visitor := v.Context(), api.VisitorOf(v.R)
	event := api.AuditEvent{
		Kind: api.KindTransaction, Object: "login", Outcome: api.Success,
		Content: fmt.Sprintf("means=%s level=%s", proof.Means, proof.Level),
	}.From(visitor)

	subject, err := g.account(ctx, l, proof, visitor)
	var card inactiveCard
	switch {
	case errors.As(err, &card):
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, card.Error()
		if err := g.record(ctx, event); err != nil {
			return err
		}
		return g.offer(v, l, http.StatusForbidden, "card."+string(card))
	case err != nil:
		event.Kind, event.Outcome, event.Reason = api.KindDisruption, api.Failure, "a compartment failed"
		g.home.Log.Error("login failed", "error", errors.Join(err, g.record(ctx, event)))
		return g.offer(v, l, http.StatusServiceUnavailable, "choice.disrupted")
	}
	if err := g.record(ctx, event); err != nil {
		return err
	}
	if g.config.Sandbox != nil {
		g.config.Sandbox.Witness(proof)
	}
	return g.conclude(v, l, answer{
		Ending: api.Proven, Level: proof.Level, Identifier: l.provider.Identifier, Subject: subject, Address: visitor.Address,
	})
}

// fail tells the provider that no one logged in.
func (g *Gateway) fail(v *pages.Visit, l login, ending api.Ending) error {
	event := api.AuditEvent{Kind: api.KindIncident, Object: "login", Outcome: api.Failure, Reason: string(ending)}
	if ending == api.Cancelled {
		event.Kind = api.KindTransaction
	}
	if err := g.record(v.Context(), event.From(api.VisitorOf(v.R))); err != nil {
		return err
	}
	return g.conclude(v, l, answer{Ending: ending})
}

// An inactiveCard is the state of a genuine card that may not log in.
type inactiveCard api.CardState

func (c inactiveCard) Error() string { return "card is " + string(c) }

// account has a proof transformed, checked and recorded, and returns the
// provider's VI or VP.
func (g *Gateway) account(ctx context.Context, l login, proof api.Proof, visitor api.Visitor) (*polymorph.Message, error) {
	subjects, err := g.transform(ctx, l.provider, proof)
	if err != nil {
		return nil, err
	}
	pi, err := proof.PIP.PI().Randomize(rand.Reader)
	if err != nil {
		return nil, err
	}
	report := api.FraudEvent{Kind: api.FraudLogin, Visitor: visitor, Means: proof.Means, Level: proof.Level, Subject: subjects.fraud, PI: pi}

	if proof.Means.IsCard() {
		state, err := g.peers.Status.Check(ctx, api.CardQuery{Subject: subjects.status, Means: proof.Means, Sequence: proof.Sequence})
		if err != nil {
			return nil, fmt.Errorf("status: %w", err)
		}
		if state != api.CardActive {
			report.Kind = api.FraudInactiveCard
			if state == api.CardRevoked {
				report.Kind = api.FraudRevokedCard
			}
			return nil, cmp.Or(g.peers.Fraud.Report(ctx, report), error(inactiveCard(state)))
		}
	}

	var records errgroup.Group
	records.Go(func() error { return g.peers.Fraud.Report(ctx, report) })
	records.Go(func() error {
		return g.peers.History.Record(ctx, api.HistoryEntry{Subject: subjects.history, Use: api.Use{
			Minute: g.home.Now(), Provider: l.provider.OIN, ProviderName: l.provider.Name, Level: proof.Level, Means: proof.Means,
		}})
	})
	return subjects.provider, records.Wait()
}

// subjects are one person, encrypted for each recipient of a login.
type subjects struct {
	provider, history, fraud *polymorph.Message
	status                   *polymorph.Message // for a card
}

func (g *Gateway) transform(ctx context.Context, p provider, proof api.Proof) (subjects, error) {
	forProvider := api.Party{OIN: p.OIN}.VP()
	if p.Identifier.RevealsBSN() {
		forProvider.Kind = polymorph.KindVI
	}
	orders := []api.Order{forProvider, api.HistoryParty.VP(), api.FraudParty.VP()}
	if proof.Means.IsCard() {
		if g.peers.Status == nil {
			return subjects{}, errors.New("no status compartment is configured")
		}
		forStatus := api.StatusParty.VP()
		var err error
		if forStatus.Nonce, err = g.peers.Status.Challenge(ctx); err != nil {
			return subjects{}, fmt.Errorf("status: %w", err)
		}
		orders = append(orders, forStatus)
	}
	messages, err := g.peers.Transformer.Transform(ctx, api.Transformation{PIP: proof.PIP, Orders: orders})
	if err != nil {
		return subjects{}, fmt.Errorf("transformer: %w", err)
	}
	s := subjects{provider: messages[0], history: messages[1], fraud: messages[2]}
	if proof.Means.IsCard() {
		s.status = messages[3]
	}
	return s, nil
}

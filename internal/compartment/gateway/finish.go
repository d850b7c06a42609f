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
	"github.com/sluier-eid/sluier/internal/protocol/saml"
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
	if l.reused != nil {
		event.Content += " sso=true"
	}

	subjects, err := g.account(ctx, l, proof, visitor)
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
	a := answer{
		Ending: api.Proven, Level: proof.Level, Identifier: l.provider.Identifier, forProvider: subjects.forProvider,
		Address: visitor.Address, CheckedAt: g.home.Now(), Session: string(saml.TransientNameID()),
	}
	if l.provider.SSODomain != "" && l.scenario == "" {
		s := l.reused
		if s == nil {
			if s, err = g.startSession(v, l.provider.SSODomain, proof, subjects.history); err != nil {
				return err
			}
		}
		if err := g.join(ctx, s, l); err != nil {
			return err
		}
		a.CheckedAt, a.Session = s.At, s.nameAt(l.provider.id)
	}
	return g.conclude(v, l, a)
}

// fail tells the provider that no one logged in.
func (g *Gateway) fail(v *pages.Visit, l login, ending api.Ending) error {
	event := api.AuditEvent{Kind: api.KindIncident, Object: "login", Outcome: api.Failure, Reason: string(ending)}
	if ending == api.Cancelled || ending == needsPage {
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

// account has a proof transformed, checked and recorded.
func (g *Gateway) account(ctx context.Context, l login, proof api.Proof, visitor api.Visitor) (subjects, error) {
	subjects, err := g.transform(ctx, l.provider, proof)
	if err != nil {
		return subjects, err
	}
	pip, err := proof.PIP.Randomize(rand.Reader)
	if err != nil {
		return subjects, err
	}
	report := api.FraudEvent{
		Kind: api.FraudLogin, Visitor: visitor, Means: proof.Means, Level: proof.Level,
		Subject: subjects.fraud, PI: pip.PI(), PP: pip.PP(),
	}

	if proof.Means.IsCard() {
		state, err := g.peers.Status.Check(ctx, api.CardQuery{Subject: subjects.status, Means: proof.Means, Sequence: proof.Sequence})
		if err != nil {
			return subjects, fmt.Errorf("status: %w", err)
		}
		if state != api.CardActive {
			report.Kind = api.FraudInactiveCard
			if state == api.CardRevoked {
				report.Kind = api.FraudRevokedCard
			}
			return subjects, cmp.Or(g.peers.Fraud.Report(ctx, report), error(inactiveCard(state)))
		}
	}

	var records errgroup.Group
	records.Go(func() error { return g.peers.Fraud.Report(ctx, report) })
	records.Go(func() error {
		return g.peers.History.Record(ctx, api.HistoryEntry{Subject: subjects.history, Use: api.Use{
			Minute: g.home.Now(), Provider: l.provider.OIN, ProviderName: l.provider.Name, Level: proof.Level, Means: proof.Means,
		}})
	})
	return subjects, records.Wait()
}

// subjects are one person, encrypted for each recipient of a login.
type subjects struct {
	forProvider
	history, fraud *polymorph.Message
	status         *polymorph.Message // for a card
}

func (g *Gateway) transform(ctx context.Context, p provider, proof api.Proof) (s subjects, err error) {
	var orders []api.Order
	var places []**polymorph.Message
	order := func(o api.Order, into **polymorph.Message) { orders, places = append(orders, o), append(places, into) }

	party := api.Party{OIN: p.OIN}
	if p.Identifier.RevealsBSN() {
		order(party.VI(), &s.Subject)
	} else {
		order(party.VP(), &s.Subject)
	}
	if p.pairwise && p.Identifier.RevealsBSN() {
		order(party.VP(), &s.Pairwise)
	}
	order(api.HistoryParty.VP(), &s.history)
	order(api.FraudParty.VP(), &s.fraud)
	s.Also = make([]*polymorph.Message, len(p.Also))
	for i, o := range p.Also {
		order(o, &s.Also[i])
	}
	if proof.Means.IsCard() {
		if g.peers.Status == nil {
			return s, errors.New("no status compartment is configured")
		}
		forStatus := api.StatusParty.VP()
		if forStatus.Nonce, err = g.peers.Status.Challenge(ctx); err != nil {
			return s, fmt.Errorf("status: %w", err)
		}
		order(forStatus, &s.status)
	}
	messages, err := g.peers.Transformer.Transform(ctx, api.Transformation{PIP: proof.PIP, Orders: orders})
	if err != nil {
		return s, fmt.Errorf("transformer: %w", err)
	}
	for i, place := range places {
		*place = messages[i]
	}
	if p.pairwise && s.Pairwise == nil {
		s.Pairwise = s.Subject
	}
	return s, nil
}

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
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/polymorph"
)

// finish answers a login for which a means gave a proof. Whatever goes wrong,
// the provider gets no subject unless history, fraud and audit have the login.
func (g *Gateway) finish(v *pages.Visit, l login, proof api.Proof) error {
	if !l.levels.accepts(proof.Level) {
		return g.fail(v, l, api.LevelTooLow)
	}
	if l.provider.disabled || l.wishes.MustRepresent && !l.mayRepresent() {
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
	var open undecided
	switch {
	case errors.As(err, &open):
		return g.askForWhom(v, l, proof, open)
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
		Ending: api.Proven, Level: subjects.level, Identifier: l.provider.Identifier, forProvider: subjects.forProvider, Represents: subjects.represents,
		Address: visitor.Address, CheckedAt: g.home.Now(), Session: string(saml.TransientNameID()),
	}
	if l.forWhom != nil {
		a.CheckedAt = l.forWhom.checkedAt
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
	subjects, err := g.transform(ctx, l, proof)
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

	use := api.Use{Minute: g.home.Now(), Provider: l.provider.OIN, ProviderName: l.provider.Name, Level: proof.Level, Means: proof.Means}
	if subjects.represents, err = g.represent(ctx, l, subjects.mandates, &use); err != nil {
		return subjects, err
	}
	subjects.level = use.Level

	var records errgroup.Group
	if l.wishes.Granting {
		records.Go(func() error { return g.entrust(ctx, proof, subjects.Also) })
	}
	records.Go(func() error { return g.peers.Fraud.Report(ctx, report) })
	err = g.peers.History.Record(ctx, api.HistoryEntry{Subject: subjects.history, Use: use})
	return subjects, errors.Join(err, records.Wait())
}

// subjects are one person, encrypted for each recipient of a login.
type subjects struct {
	forProvider
	history, fraud *polymorph.Message
	status         *polymorph.Message // for a card
	mandates       *polymorph.Message // if they may act for another

	represents *represented
	level      assurance.Level // of the login, which a mandate can lower
}

func (g *Gateway) transform(ctx context.Context, l login, proof api.Proof) (s subjects, err error) {
	var b, further batch
	b.addProvider(l.provider, &s.forProvider)
	b.add(api.HistoryParty.VP(), &s.history)
	b.add(api.FraudParty.VP(), &s.fraud)
	if l.mayRepresent() {
		b.add(api.MandatesParty.VP(), &s.mandates)
	}
	if proof.Means.IsCard() {
		if g.peers.Status == nil {
			return s, errors.New("no status compartment is configured")
		}
		forStatus := api.StatusParty.VP()
		if forStatus.Nonce, err = g.peers.Status.Challenge(ctx); err != nil {
			return s, fmt.Errorf("status: %w", err)
		}
		b.add(forStatus, &s.status)
	}
	s.Also = make([]*polymorph.Message, len(l.provider.Also))
	for i, o := range l.provider.Also {
		further.add(o, &s.Also[i])
	}
	// Together they can be more than the transformer takes at once.
	for _, b := range []batch{b, further} {
		if err := b.run(ctx, g.peers.Transformer, proof.PIP); err != nil {
			return s, err
		}
	}
	return s, nil
}

package gateway

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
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

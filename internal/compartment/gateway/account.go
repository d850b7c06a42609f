package gateway

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
)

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

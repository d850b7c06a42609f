package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

// pass goes over all cards, a batch at a time.
func (s *Service) pass(ctx context.Context, begun time.Time, visit func(api.Reconciliation) error) error {
	for from := (api.ReconcileFrom{Begun: begun}); ; {
		batch, err := s.peers.Cards.Reconcile(ctx, from)
		if err != nil {
			return err
		}
		if err := visit(batch); err != nil || batch.Next == "" {
			return err
		}
		from.After = batch.Next
	}
}

func (s *Service) reconcile(ctx context.Context, actor string, r *Report) error {
	before, err := s.peers.Cards.CountCopies(ctx, r.Begun)
	if err != nil {
		return err
	}
	var met api.CardCopies
	err = s.pass(ctx, r.Begun, func(batch api.Reconciliation) error {
		r.Cards, r.Underway, r.Differences = r.Cards+batch.Cards, r.Underway+batch.Underway, r.Differences+int64(len(batch.Differences))
		met.Status, met.Inspection = met.Status+batch.Met.Status, met.Inspection+batch.Met.Inspection
		for _, d := range batch.Differences[:min(len(batch.Differences), maxNamed-len(r.Named))] {
			r.Named = append(r.Named, d)
			reason := fmt.Sprintf("the copy in %s differs: %s", d.Compartment, d.Kind)
			if err := s.peers.Audit.Record(ctx, s.event(actor, "card:"+string(d.Card), "data-quality", reason)); err != nil {
				return err
			}
		}
		_, err := s.db.Exec(ctx, "UPDATE quality SET retry_at = $1", s.home.Now().Add(lease))
		return err
	})
	if err != nil {
		return err
	}
	// Cards come and go during a pass. A stray is there before it and after.
	after, err := s.peers.Cards.CountCopies(ctx, r.Begun)
	r.Strays.Status = max(min(before.Status, after.Status)-met.Status, 0)
	r.Strays.Inspection = max(min(before.Inspection, after.Inspection)-met.Inspection, 0)
	return err
}

// Mend has the issuer send the state of cards again: of these, or else of all
// that differ. It tells of each card, with the issuer's refusal if there is one.
func (s *Service) Mend(ctx context.Context, actor string, cards []api.CardID, tell func(card api.CardID, refusal error)) error {
	resend := func(cards []api.CardID) error {
		for _, card := range cards {
			err := s.peers.Cards.Resend(ctx, api.CardResend{Actor: actor, Card: card})
			if err != nil && !errors.As(err, new(api.Error)) {
				return err
			}
			tell(card, err)
		}
		return nil
	}
	if len(cards) > 0 {
		return resend(cards)
	}
	return s.pass(ctx, s.home.Now(), func(batch api.Reconciliation) error {
		var cards []api.CardID
		for _, d := range batch.Differences {
			cards = append(cards, d.Card)
		}
		return resend(slices.Compact(cards))
	})
}

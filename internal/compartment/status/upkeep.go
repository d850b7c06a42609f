package status

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// Retain adds the job that removes expired cards. An unknown card does not log
// in either, so their rows only serve to say why.
func (c *Controller) Retain(policy privacy.Policy) {
	c.home.Retain(time.Hour, "forget expired cards", func(ctx context.Context, s *home.Sweep) {
		s.Drain(ctx, "cards", "pseudonym, means, sequence", "expires_at < $1", policy.Technical.Before(s.Now))
	})
}

// CompareCards implements [api.StatusCopies].
func (c *Controller) CompareCards(ctx context.Context, cards []api.CardChange) ([]api.StatusCopy, error) {
	if len(cards) > api.MaxCompared {
		return nil, fmt.Errorf("%w: compare at most %d cards at a time", api.ErrInvalid, api.MaxCompared)
	}
	copies := make([]api.StatusCopy, len(cards))
	for n, card := range cards {
		if card.Subject == nil || card.Subject.Kind != polymorph.KindDEP {
			return nil, fmt.Errorf("%w: only the issuer compares cards, with a DEP", api.ErrNotAllowed)
		}
		pseudonym, err := api.OpenSubject(c.ring, card.Subject)
		if err != nil {
			return nil, err
		}
		r, err := find(ctx, c.db, pseudonym, card.Means, card.Sequence)
		if err != nil {
			return nil, err
		}
		copies[n] = api.StatusCopy{State: r.state, Version: r.version, SameExpiry: r.expires.Equal(card.Expires)}
	}
	return copies, nil
}

// CountCards implements [api.StatusCopies].
func (c *Controller) CountCards(ctx context.Context, after time.Time) (int64, error) {
	return store.Column[int64](c.db.Row(ctx, "SELECT count(*) FROM cards WHERE expires_at > $1", after))
}

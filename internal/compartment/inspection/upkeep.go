package inspection

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const ended = "status IN ('revoked', 'expired')"

// Retain adds the job that removes old notices, and means that ended long ago.
func (r *Register) Retain(policy privacy.Policy) {
	r.home.Retain(time.Hour, "forget ended means and old notices", func(ctx context.Context, s *home.Sweep) {
		s.Drain(ctx, "means", "pseudonym, means, id", ended+" AND changed_at < $1", policy.Means.Before(s.Now))
		removed, err := r.ExpireNotices(ctx, policy.Fraud.Before(s.Now))
		s.Note("notices", removed, err)
	})
}

// CompareMeans implements [api.MeansCopies].
func (r *Register) CompareMeans(ctx context.Context, cards []api.MeansChange) ([]api.MeansCopy, error) {
	if len(cards) > api.MaxCompared {
		return nil, fmt.Errorf("%w: compare at most %d cards at a time", api.ErrInvalid, api.MaxCompared)
	}
	copies := make([]api.MeansCopy, len(cards))
	for n, card := range cards {
		if card.Subject == nil || card.Subject.Kind != polymorph.KindDEP || !card.Means.IsCard() {
			return nil, fmt.Errorf("%w: only the issuer compares, for a card and with a DEP", api.ErrNotAllowed)
		}
		pseudonym, err := api.OpenSubject(r.ring, card.Subject)
		if err != nil {
			return nil, err
		}
		var changed time.Time
		err = r.db.Row(ctx, "SELECT status, changed_at FROM means WHERE pseudonym = $1 AND means = $2 AND id = $3",
			pseudonym, card.Means, card.ID).Scan(&copies[n].Status, &changed)
		if err != nil && !errors.Is(err, store.ErrNoRows) {
			return nil, err
		}
		copies[n].Later = changed.After(card.Changed)
	}
	return copies, nil
}

// CountLiveCards implements [api.MeansCopies].
func (r *Register) CountLiveCards(ctx context.Context) (int64, error) {
	return store.Column[int64](r.db.Row(ctx, "SELECT count(*) FROM means WHERE id LIKE $1 AND NOT "+ended, api.IssuerMark+"%"))
}

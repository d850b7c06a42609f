package issuer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// eachCard visits the cards that meet a condition. Visit may use the store.
func (i *Issuer) eachCard(ctx context.Context, q store.Querier, visit func(*record) error, condition string, arg any) error {
	for after := api.CardID(""); ; {
		records, err := store.All(ctx, q, i.scan, selectCards+"WHERE ("+condition+") AND id > $2 ORDER BY id LIMIT 500", arg, after)
		if err != nil || len(records) == 0 {
			return err
		}
		for _, r := range records {
			if err := visit(r); err != nil {
				return err
			}
			after = r.ID
		}
	}
}

func (i *Issuer) mendRestore(ctx context.Context) error {
	if err := i.home.VoidAfterRestore(ctx, "visits"); err != nil {
		return err
	}
	return i.home.AfterRestore(ctx, "mend the cards", func(ctx context.Context, tx *store.Tx, restore home.Restore) error {
		// Status ignores a version that it has seen, and it may have seen any
		// number of changes in the lost period, though not one a second.
		skip := 1000 + max(restore.At.Sub(restore.Since), 0)/time.Second
		if _, err := tx.Exec(ctx, "UPDATE cards SET version = version + $1", skip); err != nil {
			return err
		}
		return i.eachCard(ctx, tx, func(r *record) error {
			if r.secrets.Unblock == nil {
				return nil
			}
			r.secrets.Unblock, r.secrets.CodeSent = nil, time.Time{}
			return i.save(ctx, tx, r)
		}, "status = $1", api.Blocked)
	})
}

// Replay tells a status compartment that was restored to an earlier time about
// every card that has changed since, or that may not log in. It returns their number.
func (i *Issuer) Replay(ctx context.Context, since time.Time) (cards int, err error) {
	if err := i.home.CheckHold(ctx); errors.Is(err, home.ErrHeld) {
		return 0, fmt.Errorf("%w: the issuer was restored too, and knows no more than status: make the lost changes again by hand", api.ErrNotAllowed)
	} else if err != nil {
		return 0, err
	}
	// A change may have waited in the outbox while the backup was made.
	const margin = 7 * 24 * time.Hour
	err = i.eachCard(ctx, i.db, func(r *record) error {
		if r.State() == api.CardUnknown {
			return nil
		}
		cards++
		return i.retell(ctx, r.news())
	}, "changed_at >= $1 OR status <> '"+string(api.Active)+"' OR validity <> '"+string(api.DocumentValid)+"'", since.Add(-margin))
	return cards, err
}

// retell introduces a card that status has never heard of, which it takes only as issued.
func (i *Issuer) retell(ctx context.Context, n news) error {
	if err := i.tellStatus(ctx, n); !errors.Is(err, api.ErrNotAllowed) {
		return err
	}
	issued := n
	issued.Card.Status, issued.Card.Document, issued.Version = api.Issued, api.DocumentValid, 1
	if err := i.tellStatus(ctx, issued); err != nil {
		return err
	}
	// Still refused means that status has it as ended, for good.
	if err := i.tellStatus(ctx, n); !errors.Is(err, api.ErrNotAllowed) {
		return err
	}
	return nil
}

package issuer

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Resend implements [api.CardReconciler]. It goes past the outbox, whose lane
// may be stuck behind a change that status refuses for want of the card. The
// higher version then lets that lane drain.
func (c *Reconciler) Resend(ctx context.Context, order api.CardResend) error {
	i := c.issuer
	r, err := i.find(ctx, i.db, order.Card)
	if err != nil || r.State() == api.CardUnknown {
		return err
	}
	cards, err := c.compare(ctx, []*record{r})
	if err != nil || len(cards[0].differences(i.home.Now())) == 0 {
		return err
	}
	event := i.event(actor{name: order.Actor}, api.ActionUpdate, r.ID, "resend")
	route, err := cards[0].route(i.home.Now())
	if err != nil {
		return i.refused(ctx, event, err)
	}
	if cards[0].inInspection.Later {
		r.Changed = i.later(r.Changed)
	}
	first := max(r.version, cards[0].inStatus.Version) + 1
	if err := i.reserve(ctx, r, first+int64(len(route)), event); err != nil {
		return err
	}
	if err := i.toAudit.Flush(ctx); err != nil {
		i.home.Log.Warn("a message waits in the outbox", "error", err)
	}
	for n, state := range route {
		change, err := i.forStatus(ctx, r.news())
		if err != nil {
			return err
		}
		change.State, change.Version = state, first+int64(n)
		if err := i.peers.Status.Register(ctx, change); err != nil {
			return err
		}
	}
	return i.tellInspection(ctx, r.news())
}

// reserve raises a card's version, so that a real change overtakes what is resent.
func (i *Issuer) reserve(ctx context.Context, r *record, version int64, event api.AuditEvent) error {
	return i.db.Write(ctx, func(tx *store.Tx) error {
		changed, err := tx.Exec(ctx, "UPDATE cards SET version = $1, changed_at = $2 WHERE id = $3 AND version = $4", version, r.Changed, r.ID, r.version)
		if err != nil {
			return err
		}
		if changed == 0 {
			return fmt.Errorf("%w: the card changed meanwhile; try again", api.ErrNotAllowed)
		}
		return i.toAudit.Put(ctx, tx, string(r.ID), event)
	})
}

// route returns the states by which status can get to the card's own. None but
// the last lets the card log in.
func (c compared) route(now time.Time) ([]api.CardState, error) {
	switch has, want, differs := c.inStatus.State, c.State(), c.statusDiffers(now); {
	case differs == "":
		return nil, nil
	case has.Ended():
		return nil, fmt.Errorf("%w: status has the card as %s, which is for good; revoke it at the issuer too", api.ErrNotAllowed, has)
	case differs == api.CopyAhead && want == api.CardActive && has != api.CardActive:
		return nil, fmt.Errorf("%w: status has the card as %s by a change that the issuer has lost; take that step again, then resend", api.ErrNotAllowed, has)
	case has == api.CardUnknown:
		return []api.CardState{api.CardIssued, want}, nil
	case want == api.CardIssued:
		return []api.CardState{api.CardSuspended, want}, nil
	default:
		return []api.CardState{want}, nil
	}
}

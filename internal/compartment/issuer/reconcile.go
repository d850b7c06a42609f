package issuer

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// settleTime is how long a change may wait in an outbox before the copy that
// lacks it counts as wrong. It covers the longest pause between retries.
const settleTime = 10 * time.Minute

// A Reconciler implements [api.CardReconciler]. It names a holder to status and
// to inspection by a DEP, as a change does, so they learn no BSN and no card id,
// and the issuer no pseudonym.
type Reconciler struct {
	issuer     *Issuer
	status     api.StatusCopies
	inspection api.MeansCopies
}

// Reconciler returns the side of the issuer that checks the copies of its cards.
func (i *Issuer) Reconciler(status api.StatusCopies, inspection api.MeansCopies) *Reconciler {
	return &Reconciler{i, status, inspection}
}

// CountCopies implements [api.CardReconciler].
func (c *Reconciler) CountCopies(ctx context.Context, begun time.Time) (copies api.CardCopies, err error) {
	if copies.Status, err = c.status.CountCards(ctx, begun); err == nil {
		copies.Inspection, err = c.inspection.CountLiveCards(ctx)
	}
	return copies, err
}

// Reconcile implements [api.CardReconciler]. Ids are random, so the order of the
// cards tells the peers nothing.
func (c *Reconciler) Reconcile(ctx context.Context, from api.ReconcileFrom) (result api.Reconciliation, err error) {
	i := c.issuer
	records, err := store.All(ctx, i.db, i.scan, selectCards+"WHERE id > $1 ORDER BY id LIMIT $2", from.After, api.MaxCompared)
	if err != nil {
		return result, err
	}
	if len(records) == api.MaxCompared {
		result.Next = records[len(records)-1].ID
	}
	records = slices.DeleteFunc(records, func(r *record) bool { return r.State() == api.CardUnknown })
	cards, err := c.compare(ctx, records)
	if err != nil {
		return result, err
	}
	for _, card := range cards {
		result.Cards++
		if card.inStatus.State != api.CardUnknown && card.Expires.After(from.Begun) {
			result.Met.Status++
		}
		// One that ended during the pass was live when they were counted.
		if s := card.inInspection.Status; s != "" && (!s.Ended() || card.Changed.After(from.Begun)) {
			result.Met.Inspection++
		}
		differences := card.differences(i.home.Now())
		if len(differences) == 0 {
			continue
		}
		latest, err := i.find(ctx, i.db, card.ID)
		if err != nil {
			return result, err
		}
		if card.underway || latest.version != card.version {
			result.Underway++
		} else {
			result.Differences = append(result.Differences, differences...)
		}
	}
	return result, nil
}

// A compared is a card with its copies.
type compared struct {
	*record
	inStatus     api.StatusCopy
	inInspection api.MeansCopy
	underway     bool // as it was before the copies were read
}

func (c *Reconciler) compare(ctx context.Context, records []*record) (cards []compared, err error) {
	i := c.issuer
	cards = make([]compared, len(records))
	states, means := make([]api.CardChange, len(records)), make([]api.MeansChange, len(records))
	for n, r := range records {
		cards[n].record = r
		if cards[n].underway, err = i.underway(ctx, r); err != nil {
			return nil, err
		}
		if states[n], err = i.forStatus(ctx, r.news()); err != nil {
			return nil, fmt.Errorf("activation: %w", err)
		}
		if means[n], err = i.forInspection(ctx, r.news()); err != nil {
			return nil, fmt.Errorf("activation: %w", err)
		}
	}
	inStatus, err := c.status.CompareCards(ctx, states)
	if err != nil {
		return nil, fmt.Errorf("status: %w", err)
	}
	inInspection, err := c.inspection.CompareMeans(ctx, means)
	if err != nil {
		return nil, fmt.Errorf("inspection: %w", err)
	}
	if len(inStatus) != len(cards) || len(inInspection) != len(cards) {
		return nil, fmt.Errorf("of %d cards, status answered for %d and inspection for %d", len(cards), len(inStatus), len(inInspection))
	}
	for n := range cards {
		cards[n].inStatus, cards[n].inInspection = inStatus[n], inInspection[n]
	}
	return cards, nil
}

func (i *Issuer) underway(ctx context.Context, r *record) (bool, error) {
	if i.home.Now().Sub(r.Changed) > settleTime {
		return false, nil
	}
	waiting, err := i.toStatus.Pending(ctx, string(r.ID))
	if err == nil && waiting == 0 {
		waiting, err = i.toInspection.Pending(ctx, string(r.ID))
	}
	return waiting > 0, err
}

func (c compared) differences(now time.Time) (all []api.CardDifference) {
	if kind := c.statusDiffers(now); kind != "" {
		d := api.CardDifference{Card: c.ID, Compartment: "status", Kind: kind, Want: string(c.State())}
		if kind != api.CopyMissing {
			d.Has = string(c.inStatus.State)
		}
		all = append(all, d)
	}
	if kind := c.inspectionDiffers(); kind != "" {
		all = append(all, api.CardDifference{
			Card: c.ID, Compartment: "inspection", Kind: kind, Want: string(inspectionWords[c.State()]), Has: string(c.inInspection.Status),
		})
	}
	return all
}

// statusDiffers passes over a copy that retention may have taken, and over
// which way a card ended: status takes no change after that.
func (c compared) statusDiffers(now time.Time) api.Difference {
	switch has := c.inStatus; {
	case has.State == api.CardUnknown && !now.Before(c.Expires), has.State.Ended() && c.State().Ended():
		return ""
	case has.State == api.CardUnknown:
		return api.CopyMissing
	case has.Version > c.version:
		return api.CopyAhead
	case has.State != c.State():
		return api.CopyState
	case !has.SameExpiry:
		return api.CopyExpiry
	}
	return ""
}

func (c compared) inspectionDiffers() api.Difference {
	switch has, want := c.inInspection, inspectionWords[c.State()]; {
	case has.Status == "" && want.Ended():
		return ""
	case has.Status == "":
		return api.CopyMissing
	case has.Later:
		return api.CopyAhead
	case has.Status != want:
		return api.CopyState
	}
	return ""
}

package foureyes

import (
	"context"
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Bars returns why someone cannot be the second pair of eyes, whatever their rights.
func (c Change) Bars(actor string) error {
	switch {
	case actor == c.Author:
		return refusal.OwnRequest
	case slices.Contains(c.Proposal.Records(), actor):
		return refusal.AboutYourself
	}
	return nil
}

// entitled reads the roster afresh, and gives otherwise unless the actor holds the change's right.
func (q *Queue) entitled(ctx context.Context, in store.Querier, actor string, c Change, otherwise refusal.Reason) error {
	m, err := roster.Find(ctx, in, roster.ID(actor))
	if errors.Is(err, refusal.NoMember) || err == nil && !m.May(q.Right(c), q.now()) {
		return otherwise
	}
	return err
}

func (q *Queue) mayDecide(ctx context.Context, by api.AuditUser, c Change) error {
	if err := c.Bars(by.Actor); err != nil {
		return err
	}
	if !q.is(c, Waiting) {
		return refusal.Overtaken
	}
	return q.entitled(ctx, q.db, by.Actor, c, refusal.NoRight)
}

func (q *Queue) decided(c Change, by api.AuditUser, remark string) Change {
	c.Decider, c.Decided, c.Remark = by.Actor, q.now(), remark
	return c
}

// Reject ends a waiting change.
func (q *Queue) Reject(ctx context.Context, by api.AuditUser, c Change, remark string) error {
	if err := q.mayDecide(ctx, by, c); err != nil {
		return err
	}
	return q.take(ctx, by, q.decided(c, by, remark), reject)
}

// Approve carries out a waiting change, if it is still at the revision of c.
func (q *Queue) Approve(ctx context.Context, by api.AuditUser, c Change, remark string) error {
	if err := q.mayDecide(ctx, by, c); err != nil {
		return err
	}
	r := q.rules(c)
	if err := r.check(ctx, c.Proposal); err != nil {
		return err
	}
	running := q.after(q.decided(c, by, remark), approve)
	err := q.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(
			q.entitled(ctx, tx, by.Actor, c, refusal.NoRight),
			q.entitled(ctx, tx, c.Author, c, refusal.AuthorLapsed),
			swap(ctx, tx, Waiting, running))
	})
	if err != nil {
		return err
	}
	if err := q.audit.Record(ctx, q.event(by, running, approve)); err != nil {
		return errors.Join(err, q.put(ctx, Running, c))
	}
	outcome := finish
	if r.delivers {
		outcome = hold
	}
	if err = r.carryOut(ctx, approval(running, api.AuditUser{Actor: c.Author}), c.Proposal); err != nil {
		outcome, running.Remark = fail, cause(err)
	}
	return errors.Join(err, q.take(context.WithoutCancel(ctx), by, running, outcome))
}

// Collect has an approved change deliver to its author, once.
func (q *Queue) Collect(ctx context.Context, by api.AuditUser, c Change) (d Delivery, err error) {
	switch {
	case by.Actor != c.Author:
		return d, refusal.NotAuthor
	case !q.is(c, Ready):
		return d, refusal.Overtaken
	}
	err = q.db.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(q.entitled(ctx, tx, by.Actor, c, refusal.NoRight), swap(ctx, tx, Ready, q.after(c, collect)))
	})
	if err != nil {
		return d, err
	}
	if err = q.audit.Record(ctx, q.event(by, c, collect)); err == nil {
		d, err = q.rules(c).deliver(ctx, approval(c, by), c.Proposal)
	}
	if err != nil { // nothing has left, so the approval still stands
		return Delivery{}, errors.Join(err, q.put(context.WithoutCancel(ctx), Done, c))
	}
	return d, nil
}

func approval(c Change, author api.AuditUser) Approval {
	return Approval{Change: c.ID, Author: author, Approver: c.Decider, Reason: c.Reason}
}

// cause keeps only the kind of a failure: the text of an error can quote anything.
func cause(err error) string {
	if reason, ok := errors.AsType[refusal.Reason](err); ok {
		return reason.Error()
	}
	if refused, ok := errors.AsType[api.Error](err); ok {
		return refused.Error()
	}
	return "internal error"
}

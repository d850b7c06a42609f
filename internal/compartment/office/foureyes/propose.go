package foureyes

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Propose makes a change that waits.
func (q *Queue) Propose(ctx context.Context, by api.AuditUser, p Proposal, reason string) (ID, error) {
	now := q.now()
	c := Change{
		ID: ID(strings.ToLower(rand.Text()[:16])), Proposal: p, Reason: reason, Author: by.Actor,
		Revision: 1, Asked: now, Expires: now.Add(q.periods.Wait),
	}
	return c.ID, q.submit(ctx, by, c, propose)
}

// Edit replaces what a waiting change proposes. An approval of the earlier
// revision then no longer counts.
func (q *Queue) Edit(ctx context.Context, by api.AuditUser, c Change, p Proposal, reason string) error {
	switch {
	case by.Actor != c.Author:
		return refusal.NotAuthor
	case !q.is(c, Waiting) || p.Kind() != c.Proposal.Kind():
		return refusal.Overtaken
	}
	c.Proposal, c.Reason, c.Revision = p, reason, c.Revision+1
	return q.submit(ctx, by, c, edit)
}

func (q *Queue) is(c Change, s State) bool { return c.State == s && q.now().Before(c.Expires) }

func (q *Queue) submit(ctx context.Context, by api.AuditUser, c Change, s step) error {
	if err := q.entitled(ctx, q.db, by.Actor, c, refusal.NoRight); err != nil {
		return err
	}
	if err := q.rules(c).check(ctx, c.Proposal); err != nil {
		return err
	}
	plain, err := json.Marshal(c.Proposal)
	if err != nil {
		return err
	}
	// Before the act, so that nothing can be approved that the log has not seen.
	if err := q.audit.Record(ctx, q.event(by, c, s)); err != nil {
		return err
	}
	return q.db.Write(ctx, func(tx *store.Tx) error {
		changed, err := tx.Exec(ctx, `
			INSERT INTO changes (id, kind, proposal, reason, author, revision, state, asked_at, expires_at, decider, remark)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, '', '')
			ON CONFLICT (id) DO UPDATE SET proposal = $3, reason = $4, revision = $6
			WHERE changes.state = $7 AND changes.revision = $6 - 1`,
			c.ID, c.Proposal.Kind(), q.key.Seal(plain), c.Reason, c.Author, c.Revision, Waiting, c.Asked, c.Expires)
		if err != nil {
			return err
		}
		if changed == 0 {
			return refusal.Overtaken
		}
		return q.freeze(ctx, tx, c)
	})
}

// Withdraw ends a waiting change at its author's wish.
func (q *Queue) Withdraw(ctx context.Context, by api.AuditUser, c Change, remark string) error {
	if by.Actor != c.Author {
		return refusal.NotAuthor
	}
	return q.take(ctx, by, q.decided(c, by, remark), withdraw)
}

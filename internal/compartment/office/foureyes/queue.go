package foureyes

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// Periods say how long a change lasts.
type Periods struct {
	Wait    time.Duration // for a decision
	Collect time.Duration // after approval
	Keep    time.Duration // in all
}

// A Queue is the office's changes.
type Queue struct {
	db      *store.DB
	key     *vault.Key
	now     func() time.Time
	audit   api.Audit
	periods Periods
	kinds   map[Kind]rules
}

// New returns the queue in the open store of h, and adds the job that ends old changes.
func New(h *home.Home, audit api.Audit, periods Periods) (*Queue, error) {
	key, err := h.Vault.Key("changes")
	if err != nil {
		return nil, err
	}
	q := &Queue{db: h.Store(), key: key, now: h.Now, audit: audit, periods: periods, kinds: map[Kind]rules{}}
	h.Retain(time.Minute, "end old changes", q.sweep)
	return q, nil
}

// An ID names a change, and is safe in a URL.
type ID string

// A Change is a proposal and how far it has come.
type Change struct {
	ID       ID
	Proposal Proposal
	Reason   string
	Author   string
	Revision int64
	State    State
	Asked    time.Time
	Expires  time.Time
	Decider  string
	Decided  time.Time
	Remark   string // the decider's, or why it failed
}

func (q *Queue) rules(c Change) rules { return q.kinds[c.Proposal.Kind()] }

// Right returns the right that it takes to propose or decide a change.
func (q *Queue) Right(c Change) access.Right { return q.rules(c).right }

// Needs reports whether some kind of change asks for a right.
func (q *Queue) Needs(right access.Right) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(q.kinds)), func(r rules) bool { return r.right == right })
}

const selectChanges = `SELECT id, kind, proposal, reason, author, revision, state,
	asked_at, expires_at, decider, decided_at, remark FROM changes`

func (q *Queue) scan(row store.Row) (c Change, err error) {
	var kind Kind
	var sealed []byte
	err = row.Scan(&c.ID, &kind, &sealed, &c.Reason, &c.Author, &c.Revision, &c.State, &c.Asked, &c.Expires, &c.Decider, &c.Decided, &c.Remark)
	if err != nil {
		return c, err
	}
	plain, err := q.key.Open(sealed)
	if err != nil {
		return c, fmt.Errorf("change %s: %w", c.ID, err)
	}
	r, ok := q.kinds[kind]
	if !ok {
		return c, fmt.Errorf("change %s is of the unknown kind %q", c.ID, kind)
	}
	c.Proposal, err = r.decode(plain)
	return c, err
}

func (q *Queue) shows(m roster.Member, r rules) bool {
	return m.May(r.right, q.now()) || m.May(access.Oversee, q.now())
}

// Change returns a change, or [api.ErrNotFound] unless the member may see it.
func (q *Queue) Change(ctx context.Context, m roster.Member, id ID) (Change, error) {
	c, err := q.scan(q.db.Row(ctx, selectChanges+" WHERE id = $1", id))
	if errors.Is(err, store.ErrNoRows) || err == nil && !q.shows(m, q.rules(c)) {
		return Change{}, api.ErrNotFound
	}
	return c, err
}

// Changes returns a page of those that a member may see: first the ones under
// way, and the newest first.
func (q *Queue) Changes(ctx context.Context, m roster.Member, skip, limit int) ([]Change, error) {
	var visible strings.Builder
	for kind, r := range q.kinds {
		if q.shows(m, r) {
			fmt.Fprintf(&visible, " %s ", kind)
		}
	}
	return store.All(ctx, q.db, q.scan, selectChanges+`
		WHERE $1 LIKE '% ' || kind || ' %' ORDER BY expires_at IS NULL, asked_at DESC, id LIMIT $2 OFFSET $3`, visible.String(), limit, skip)
}

// Freezing returns the change that has frozen a record, or nothing.
func (q *Queue) Freezing(ctx context.Context, record string) (id ID, err error) {
	err = q.db.Row(ctx, "SELECT change FROM frozen WHERE record = $1", q.key.Tag([]byte(record))).Scan(&id)
	if errors.Is(err, store.ErrNoRows) {
		err = nil
	}
	return id, err
}

func (q *Queue) freeze(ctx context.Context, tx *store.Tx, c Change) error {
	if err := thaw(ctx, tx, c.ID); err != nil {
		return err
	}
	for _, record := range c.Proposal.Records() {
		added, err := tx.Exec(ctx, "INSERT INTO frozen (record, change) VALUES ($1, $2) ON CONFLICT DO NOTHING", q.key.Tag([]byte(record)), c.ID)
		if err != nil {
			return err
		}
		if added == 0 {
			return refusal.Frozen
		}
	}
	return nil
}

func thaw(ctx context.Context, tx *store.Tx, id ID) error {
	_, err := tx.Exec(ctx, "DELETE FROM frozen WHERE change = $1", id)
	return err
}

// event describes a step. All steps of a change share its project.
func (q *Queue) event(by api.AuditUser, c Change, s step) api.AuditEvent {
	event := api.AuditEvent{
		Kind: api.KindFunctionalManagement, Application: "office", Project: "change:" + string(c.ID),
		Actor: by.Actor, Origin: by.Origin, Client: by.Client, Action: api.ActionUpdate, Object: c.Proposal.Records()[0],
		Content: fmt.Sprintf("%s: %s, revision %d", s, c.Proposal.Kind(), c.Revision), Outcome: api.Success, Reason: c.Remark,
	}
	if right := q.Right(c); right == access.ManageStaff || right == access.ManageKeys || right == access.RevealInLog {
		event.Kind = api.KindSecurityManagement
	}
	switch s {
	case propose:
		event.Action, event.Reason = api.ActionCreate, c.Reason
	case edit:
		event.Reason = c.Reason
	case collect:
		event.Action, event.Export = api.ActionRead, api.Export{What: string(c.Proposal.Kind()), Recipient: by.Actor}
	case fail, interrupt:
		event.Outcome = api.Failure
	}
	return event
}

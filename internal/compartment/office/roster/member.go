// Package roster keeps the staff: who they are, which roles they hold, how they
// came by them, and their sessions.
//
// Every change names its [Authority] and adds to the trail in the transaction
// that makes it. Asking for a second pair of eyes is the caller's job.
package roster

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// A Roster is the staff of one office.
type Roster struct {
	db    *store.DB
	now   func() time.Time
	audit api.Audit
}

// New returns the roster in the office's store.
func New(db *store.DB, now func() time.Time, audit api.Audit) *Roster { return &Roster{db, now, audit} }

// An ID is a member of staff as the audit log names them: "staff:" and random characters.
type ID string

// An Appointment is what two staff administrators decide about a person.
type Appointment struct {
	ID          ID            `json:"id"`
	Name        string        `json:"name"`
	Roles       []access.Role `json:"roles"`
	Certificate Certificate   `json:"certificate"`
	Ends        time.Time     `json:"ends,omitzero"` // of a temporary one
}

// A Member is someone who is or was on the staff.
type Member struct {
	Appointment
	Joined, LastLogin, Left time.Time
}

// Standing is whether a member can work, or why not.
type Standing string

// The standings.
const (
	Active     Standing = "active"
	Gone       Standing = "gone"
	Ended      Standing = "ended"
	OutOfDate  Standing = "out-of-date" // their certificate
	InConflict Standing = "in-conflict" // after an edit of the store, or of the matrix
)

// Standing returns the member's standing at a moment.
func (m Member) Standing(now time.Time) Standing {
	switch {
	case !m.Left.IsZero():
		return Gone
	case !m.Ends.IsZero() && !now.Before(m.Ends):
		return Ended
	case now.Before(m.Certificate.NotBefore) || now.After(m.Certificate.NotAfter):
		return OutOfDate
	case access.ConflictIn(m.Roles) != access.NoConflict:
		return InConflict
	}
	return Active
}

// May reports whether the member holds a right at a moment.
func (m Member) May(right access.Right, now time.Time) bool {
	return m.Standing(now) == Active && slices.ContainsFunc(m.Roles, func(r access.Role) bool { return r.Has(right) })
}

const selectStaff = `SELECT id, name, roles, fingerprint, subject, not_before_at, not_after_at,
	ends_at, joined_at, last_login_at, left_at FROM staff`

func scanMember(row store.Row) (m Member, err error) {
	var roles string
	c := &m.Certificate
	err = row.Scan(&m.ID, &m.Name, &roles, &c.Fingerprint, &c.Subject, &c.NotBefore, &c.NotAfter, &m.Ends, &m.Joined, &m.LastLogin, &m.Left)
	if errors.Is(err, store.ErrNoRows) {
		return m, refusal.NoMember
	}
	for role := range strings.FieldsSeq(roles) {
		m.Roles = append(m.Roles, access.Role(role))
	}
	return m, err
}

// JoinRoles writes roles with a space between them.
func JoinRoles(roles []access.Role) string {
	names := make([]string, len(roles))
	for i, role := range roles {
		names[i] = string(role)
	}
	return strings.Join(names, " ")
}

// Find returns a member, also one who has left, or [refusal.NoMember].
func Find(ctx context.Context, q store.Querier, id ID) (Member, error) {
	return scanMember(q.Row(ctx, selectStaff+" WHERE id = $1", id))
}

// Member is [Find] outside a transaction.
func (r *Roster) Member(ctx context.Context, id ID) (Member, error) { return Find(ctx, r.db, id) }

// Holder returns the present member whose certificate this is, or [refusal.NoMember].
func (r *Roster) Holder(ctx context.Context, f Fingerprint) (Member, error) {
	return holder(ctx, r.db, f)
}

func holder(ctx context.Context, q store.Querier, f Fingerprint) (Member, error) {
	return scanMember(q.Row(ctx, selectStaff+" WHERE fingerprint = $1 AND left_at IS NULL", f))
}

// Members returns the present staff, by name.
func (r *Roster) Members(ctx context.Context) ([]Member, error) { return members(ctx, r.db) }

func members(ctx context.Context, q store.Querier) ([]Member, error) {
	return store.All(ctx, q, scanMember, selectStaff+" WHERE left_at IS NULL ORDER BY name, id")
}

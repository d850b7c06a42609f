package roster

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const maxName = 100

// NewID returns the id for a new member.
func NewID() ID { return ID("staff:" + strings.ToLower(rand.Text()[:12])) }

var conflicts = map[access.Conflict]error{access.Linking: refusal.LinkingRoles, access.Duties: refusal.ConflictingDuties}

func (a Appointment) validate(now time.Time) error {
	unprintable := func(r rune) bool { return !unicode.IsGraphic(r) || r == utf8.RuneError }
	switch {
	case strings.TrimSpace(a.Name) == "" || utf8.RuneCountInString(a.Name) > maxName || strings.ContainsFunc(a.Name, unprintable):
		return refusal.BadName
	case a.Certificate.Fingerprint == "":
		return refusal.NoCertificate
	case now.After(a.Certificate.NotAfter):
		return refusal.ExpiredCertificate
	case !a.Ends.IsZero() && !now.Before(a.Ends):
		return refusal.EndsInPast
	case slices.ContainsFunc(a.Roles, func(r access.Role) bool { return !r.Known() }):
		return refusal.UnknownRole
	}
	return conflicts[access.ConflictIn(a.Roles)]
}

// Vet returns why Appoint would refuse, if it would.
func (r *Roster) Vet(ctx context.Context, a Appointment) error { return vet(ctx, r.db, a, r.now()) }

func vet(ctx context.Context, q store.Querier, a Appointment, now time.Time) error {
	if err := a.validate(now); err != nil {
		return err
	}
	switch other, err := holder(ctx, q, a.Certificate.Fingerprint); {
	case errors.Is(err, refusal.NoMember):
		return nil
	case err == nil && other.ID != a.ID:
		return refusal.CertificateInUse
	default:
		return err
	}
}

// Appoint adds members, or changes those whose ID is known.
func (r *Roster) Appoint(ctx context.Context, by Authority, appointments ...Appointment) error {
	return r.edit(ctx, by, func(e *edit) error {
		for _, a := range appointments {
			if err := e.appoint(ctx, a); err != nil {
				return err
			}
		}
		return nil
	})
}

// Found adds a staff administrator on an operator's word alone. It works only
// while fewer than two can work, which is when four eyes cannot do it.
func (r *Roster) Found(ctx context.Context, by Authority, name string, c Certificate) (ID, error) {
	a := Appointment{ID: NewID(), Name: name, Roles: []access.Role{access.StaffAdmin}, Certificate: c}
	return a.ID, r.edit(ctx, by, func(e *edit) error {
		staff, err := members(ctx, e.tx)
		if err != nil {
			return err
		}
		if holders(staff, access.ManageStaff, e.now) >= 2 {
			return refusal.Founded
		}
		return e.appoint(ctx, a)
	})
}

func holders(staff []Member, right access.Right, now time.Time) (n int) {
	for _, m := range staff {
		if m.May(right, now) {
			n++
		}
	}
	return n
}

func (e *edit) appoint(ctx context.Context, a Appointment) error {
	if err := vet(ctx, e.tx, a, e.now); err != nil {
		return err
	}
	was, err := Find(ctx, e.tx, a.ID)
	if errors.Is(err, refusal.NoMember) {
		e.note(a.ID, Joined, "", "")
	} else if err != nil {
		return err
	}
	c := a.Certificate
	changed, err := e.tx.Exec(ctx, `
		INSERT INTO staff (id, name, roles, fingerprint, subject, not_before_at, not_after_at, ends_at, joined_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
		ON CONFLICT (id) DO UPDATE SET name = $2, roles = $3, fingerprint = $4, subject = $5,
			not_before_at = $6, not_after_at = $7, ends_at = $8 WHERE staff.left_at IS NULL`,
		a.ID, a.Name, JoinRoles(a.Roles), c.Fingerprint, c.Subject, c.NotBefore, c.NotAfter, a.Ends, e.now)
	if err == nil && changed == 0 {
		return refusal.NoMember
	}
	e.noteDifferences(was.Appointment, a)
	return err
}

// A Transfer moves a role from one member to another.
type Transfer struct {
	Role access.Role `json:"role"`
	From ID          `json:"from"`
	To   ID          `json:"to"`
}

// VetTransfer returns why Transfer would refuse, if it would.
func (r *Roster) VetTransfer(ctx context.Context, t Transfer) error {
	_, _, err := t.result(ctx, r.db)
	return err
}

// result returns the roles that giver and taker end up with.
func (t Transfer) result(ctx context.Context, q store.Querier) (kept, gained []access.Role, err error) {
	from, err := Find(ctx, q, t.From)
	if err != nil {
		return nil, nil, err
	}
	to, err := Find(ctx, q, t.To)
	if err != nil {
		return nil, nil, err
	}
	if !slices.Contains(from.Roles, t.Role) || slices.Contains(to.Roles, t.Role) || !to.Left.IsZero() {
		return nil, nil, refusal.BadTransfer
	}
	kept = slices.DeleteFunc(from.Roles, func(r access.Role) bool { return r == t.Role })
	gained = slices.Concat(to.Roles, []access.Role{t.Role})
	return kept, gained, conflicts[access.ConflictIn(gained)]
}

// Transfer makes both halves of a transfer, or neither.
func (r *Roster) Transfer(ctx context.Context, by Authority, t Transfer) error {
	return r.edit(ctx, by, func(e *edit) error {
		kept, gained, err := t.result(ctx, e.tx)
		if err != nil {
			return err
		}
		e.note(t.From, HandedOver, t.Role, string(t.To))
		e.note(t.To, TookOver, t.Role, string(t.From))
		_, err = e.tx.Exec(ctx, "UPDATE staff SET roles = CASE id WHEN $1 THEN $2 ELSE $4 END WHERE id IN ($1, $3)",
			t.From, JoinRoles(kept), t.To, JoinRoles(gained))
		return err
	})
}

// Remove ends all of a member's rights, for good.
func (r *Roster) Remove(ctx context.Context, by Authority, id ID) error {
	return r.edit(ctx, by, func(e *edit) error {
		m, err := Find(ctx, e.tx, id)
		if err != nil {
			return err
		}
		changed, err := e.tx.Exec(ctx, "UPDATE staff SET roles = '', left_at = $2 WHERE id = $1 AND left_at IS NULL", id, e.now)
		if err == nil && changed == 0 {
			return refusal.NoMember
		}
		for _, role := range m.Roles {
			e.note(id, Revoked, role, "")
		}
		e.note(id, Left, "", "")
		return err
	})
}

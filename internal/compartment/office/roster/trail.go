package roster

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// An Authority is who stands behind a change: two members and the change that
// they agreed on, or an operator alone.
type Authority struct {
	Author, Approver string
	Change           string
}

// A Deed is what happened to a member.
type Deed string

// The deeds.
const (
	Joined     Deed = "joined"
	Renamed    Deed = "renamed"
	Certified  Deed = "certified" // the detail is the fingerprint
	Limited    Deed = "limited"   // the detail is the end, if there still is one
	Confirmed  Deed = "confirmed" // approved again, as it was
	Granted    Deed = "granted"
	Revoked    Deed = "revoked"
	HandedOver Deed = "handed-over" // the detail is the other member
	TookOver   Deed = "took-over"
	Left       Deed = "left"
)

// An Entry is one line of the trail.
type Entry struct {
	Position int64
	Time     time.Time
	Staff    ID
	Deed     Deed
	Role     access.Role
	Detail   string
	Authority
}

// An edit is a transaction on the roster that gathers its trail.
type edit struct {
	tx      *store.Tx
	now     time.Time
	entries []Entry
}

func (e *edit) note(staff ID, deed Deed, role access.Role, detail string) {
	e.entries = append(e.entries, Entry{Staff: staff, Deed: deed, Role: role, Detail: detail})
}

func (e *edit) noteDifferences(was, is Appointment) {
	before := len(e.entries)
	if was.Name != "" && was.Name != is.Name {
		e.note(is.ID, Renamed, "", was.Name)
	}
	if was.Certificate.Fingerprint != is.Certificate.Fingerprint {
		e.note(is.ID, Certified, "", string(is.Certificate.Fingerprint))
	}
	if !was.Ends.Equal(is.Ends) {
		end := ""
		if !is.Ends.IsZero() {
			end = is.Ends.UTC().Format(time.RFC3339)
		}
		e.note(is.ID, Limited, "", end)
	}
	for _, role := range was.Roles {
		if !slices.Contains(is.Roles, role) {
			e.note(is.ID, Revoked, role, "")
		}
	}
	for _, role := range is.Roles {
		if !slices.Contains(was.Roles, role) {
			e.note(is.ID, Granted, role, "")
		}
	}
	if len(e.entries) == before {
		e.note(is.ID, Confirmed, "", "")
	}
}

// edit commits a change with its trail, and then copies what it did to roles
// into the audit log, where it cannot be rewritten.
func (r *Roster) edit(ctx context.Context, by Authority, change func(*edit) error) error {
	e := &edit{now: r.now()}
	err := r.db.Write(ctx, func(tx *store.Tx) error {
		e.tx = tx
		if err := change(e); err != nil {
			return err
		}
		for _, n := range e.entries {
			_, err := tx.Exec(ctx, `
				INSERT INTO trail (position, recorded_at, staff, deed, role, detail, author, approver, change)
				VALUES ((SELECT COALESCE(MAX(position), 0) + 1 FROM trail), $1, $2, $3, $4, $5, $6, $7, $8)`,
				e.now, n.Staff, n.Deed, n.Role, n.Detail, by.Author, by.Approver, by.Change)
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, event := range events(by, e.entries) {
		if err := r.audit.Record(ctx, event); err != nil {
			return err
		}
	}
	return nil
}

// events makes one event for each member, without their name.
func events(by Authority, entries []Entry) (all []api.AuditEvent) {
	for _, n := range entries {
		if n.Deed == Renamed {
			n.Detail = ""
		}
		line := strings.Join(strings.Fields(string(n.Deed)+" "+string(n.Role)+" "+n.Detail), " ")
		if last := len(all) - 1; last >= 0 && all[last].Object == string(n.Staff) {
			all[last].Content += "; " + line
			continue
		}
		event := api.AuditEvent{
			Kind: api.KindSecurityManagement, Application: "office", Actor: by.Author,
			Action: api.ActionUpdate, Object: string(n.Staff), Content: line, Outcome: api.Success,
		}
		if by.Approver != "" {
			event.Project, event.Reason = "change:"+by.Change, "approved by "+by.Approver
		}
		all = append(all, event)
	}
	return all
}

const selectTrail = "SELECT position, recorded_at, staff, deed, role, detail, author, approver, change FROM trail"

func scanEntry(row store.Row) (n Entry, err error) {
	err = row.Scan(&n.Position, &n.Time, &n.Staff, &n.Deed, &n.Role, &n.Detail, &n.Author, &n.Approver, &n.Change)
	return n, err
}

// Trail returns a page of entries, newest first: one member's, or everyone's
// if the id is empty.
func (r *Roster) Trail(ctx context.Context, id ID, skip, limit int) ([]Entry, error) {
	return store.All(ctx, r.db, scanEntry, selectTrail+" WHERE $1 IN ('', staff) ORDER BY position DESC LIMIT $2 OFFSET $3", id, limit, skip)
}

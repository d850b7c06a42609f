package roster

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	dormantAfter  = 90 * 24 * time.Hour
	renewalNotice = 30 * 24 * time.Hour
)

// A Finding is a way in which a member's actual grants depart from what is intended.
type Finding string

// The findings, besides any [Standing] other than [Active].
const (
	Untraced  Finding = "untraced"   // the roles or the certificate are not what the trail leads to
	ByCommand Finding = "by-command" // no second pair of eyes has confirmed the appointment
	Dormant   Finding = "dormant"
	Expiring  Finding = "expiring"
)

// A Holding is a member with what is amiss.
type Holding struct {
	Member
	Findings []Finding
}

// traced is what the trail says of one member.
type traced struct {
	roles       map[access.Role]bool
	fingerprint Fingerprint
	approved    bool
}

// Review sets each present member beside their trail.
func (r *Roster) Review(ctx context.Context) ([]Holding, error) {
	staff, err := r.Members(ctx)
	if err != nil {
		return nil, err
	}
	trails := map[ID]*traced{}
	for _, m := range staff {
		trails[m.ID] = &traced{roles: map[access.Role]bool{}}
	}
	err = r.db.Each(ctx, func(row store.Row) error {
		n, err := scanEntry(row)
		if t := trails[n.Staff]; t != nil {
			t.follow(n)
		}
		return err
	}, selectTrail+" ORDER BY position")
	holdings := make([]Holding, len(staff))
	for i, m := range staff {
		holdings[i] = Holding{m, trails[m.ID].findings(m, r.now())}
	}
	return holdings, err
}

func (t *traced) follow(n Entry) {
	t.approved = n.Approver != ""
	switch n.Deed {
	case Granted, TookOver:
		t.roles[n.Role] = true
	case Revoked, HandedOver:
		delete(t.roles, n.Role)
	case Certified:
		t.fingerprint = Fingerprint(n.Detail)
	}
}

func (t *traced) findings(m Member, now time.Time) (found []Finding) {
	standing, seen := m.Standing(now), m.LastLogin
	if seen.IsZero() {
		seen = m.Joined
	}
	sameRoles := slices.Equal(slices.Sorted(maps.Keys(t.roles)), slices.Sorted(slices.Values(m.Roles)))
	for _, check := range []struct {
		finding Finding
		applies bool
	}{
		{Finding(standing), standing != Active},
		{Untraced, !sameRoles || t.fingerprint != m.Certificate.Fingerprint},
		{ByCommand, !t.approved},
		{Dormant, now.Sub(seen) > dormantAfter},
		{Expiring, standing == Active && m.Certificate.NotAfter.Sub(now) < renewalNotice},
	} {
		if check.applies {
			found = append(found, check.finding)
		}
	}
	return found
}

package staffdesk

import (
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
)

// A roleReport sets what a role is meant to have beside who holds it.
type roleReport struct {
	Role        access.Role
	Rights      []access.Right
	Combines    []access.Role
	Holders     []roster.Holding
	Shorthanded bool // it has changes to approve, and nobody to approve them
}

// Matrix shows the intended authorisation matrix beside the actual grants.
func (d Desk) Matrix(v *console.Visit) error {
	holdings, err := d.roster.Review(v.Context())
	if err != nil {
		return err
	}
	var roles []roleReport
	for _, role := range access.Roles() {
		roles = append(roles, d.report(role, holdings, v.Now()))
	}
	departures := slices.DeleteFunc(holdings, func(h roster.Holding) bool { return len(h.Findings) == 0 })
	return show(v, "matrix", struct {
		Roles      []roleReport
		Departures []roster.Holding
	}{roles, departures})
}

func (d Desk) report(role access.Role, holdings []roster.Holding, now time.Time) roleReport {
	r := roleReport{
		Role:     role,
		Rights:   slices.DeleteFunc(access.Rights(), func(right access.Right) bool { return !role.Has(right) }),
		Combines: slices.DeleteFunc(access.Roles(), func(other access.Role) bool { return other == role || role.Against(other) != access.NoConflict }),
		Holders:  slices.DeleteFunc(slices.Clone(holdings), func(h roster.Holding) bool { return !slices.Contains(h.Roles, role) }),
	}
	r.Shorthanded = slices.ContainsFunc(r.Rights, func(right access.Right) bool {
		able := slices.DeleteFunc(slices.Clone(holdings), func(h roster.Holding) bool { return !h.May(right, now) })
		return len(able) < 2 && (d.queue.Needs(right) || right == access.RevealInCase)
	})
	return r
}

// Trail shows every grant and transfer, newest first.
func (d Desk) Trail(v *console.Visit) error {
	entries, err := d.roster.Trail(v.Context(), "", v.Skip(), console.PageSize)
	if err != nil {
		return err
	}
	return show(v, "trail", struct{ Trail []roster.Entry }{entries})
}

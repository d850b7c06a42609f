package staffdesk

import (
	"context"
	"net/url"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
)

// An appointment adds a member or changes one.
type appointment struct {
	roster.Appointment
	Was *roster.Appointment `json:"was,omitempty"`
}

func (appointment) Kind() foureyes.Kind { return "appoint" }
func (p appointment) Records() []string { return []string{string(p.ID)} }

func (p appointment) Facts() []foureyes.Fact {
	facts := []foureyes.Fact{foureyes.Says("name", p.Name), foureyes.Whether("new_member", p.Was == nil), foureyes.Names("roles", "role", p.Roles...)}
	if was := p.Was; was != nil {
		facts = append(facts, foureyes.Names("roles_before", "role", was.Roles...), foureyes.Whether("new_certificate", was.Certificate.Fingerprint != p.Certificate.Fingerprint))
		if was.Name != p.Name {
			facts = append(facts, foureyes.Says("name_before", was.Name))
		}
		if !was.Ends.Equal(p.Ends) {
			facts = append(facts, foureyes.Says("last_day_before", lastDay(was.Ends)))
		}
	}
	return append(facts,
		foureyes.Says("last_day", lastDay(p.Ends)),
		foureyes.Says("subject", p.Certificate.Subject),
		foureyes.Says("fingerprint", p.Certificate.Fingerprint),
		foureyes.Says("valid_until", console.DayOf(p.Certificate.NotAfter)))
}

func (p appointment) Form() (string, url.Values) {
	values := url.Values{"name": {p.Name}, "roles": strings.Fields(roster.JoinRoles(p.Roles)), "last_day": {lastDay(p.Ends)}}
	if p.Was == nil {
		return "/staff/new", values
	}
	return "/staff/" + string(p.ID), values
}

func lastDay(ends time.Time) string {
	if ends.IsZero() {
		return ""
	}
	return console.DayOf(ends.Add(-time.Second))
}

// A transfer moves a role from one member to another.
type transfer struct {
	roster.Transfer
	FromName string `json:"from_name"`
	ToName   string `json:"to_name"`
}

func (transfer) Kind() foureyes.Kind { return "transfer" }
func (p transfer) Records() []string { return []string{string(p.To), string(p.From)} }

func (p transfer) Facts() []foureyes.Fact {
	return []foureyes.Fact{
		foureyes.Names("role", "role", p.Role),
		foureyes.Says("giver", p.FromName, string(p.From)),
		foureyes.Says("taker", p.ToName, string(p.To)),
	}
}

func (p transfer) Form() (string, url.Values) {
	return "/staff/transfer", url.Values{"role": {string(p.Role)}, "giver": {string(p.From)}, "taker": {string(p.To)}}
}

// A removal takes someone off the staff.
type removal struct{ roster.Appointment }

func (removal) Kind() foureyes.Kind { return "remove-member" }
func (p removal) Records() []string { return []string{string(p.ID)} }

func (p removal) Facts() []foureyes.Fact {
	return []foureyes.Fact{foureyes.Says("name", p.Name, string(p.ID)), foureyes.Names("roles", "role", p.Roles...)}
}

func authority(a foureyes.Approval) roster.Authority {
	return roster.Authority{Author: a.Author.Actor, Approver: a.Approver, Change: string(a.Change)}
}

func (d Desk) define() {
	foureyes.Define(d.queue, foureyes.Rules[appointment]{
		Right: access.ManageStaff,
		Check: func(ctx context.Context, p appointment) error { return d.roster.Vet(ctx, p.Appointment) },
		CarryOut: func(ctx context.Context, a foureyes.Approval, p appointment) error {
			return d.roster.Appoint(ctx, authority(a), p.Appointment)
		},
	})
	foureyes.Define(d.queue, foureyes.Rules[transfer]{
		Right: access.ManageStaff,
		Check: func(ctx context.Context, p transfer) error { return d.roster.VetTransfer(ctx, p.Transfer) },
		CarryOut: func(ctx context.Context, a foureyes.Approval, p transfer) error {
			return d.roster.Transfer(ctx, authority(a), p.Transfer)
		},
	})
	foureyes.Define(d.queue, foureyes.Rules[removal]{
		Right: access.ManageStaff,
		CarryOut: func(ctx context.Context, a foureyes.Approval, p removal) error {
			return d.roster.Remove(ctx, authority(a), p.ID)
		},
	})
}

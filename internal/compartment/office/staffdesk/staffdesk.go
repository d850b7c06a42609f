// Package staffdesk is the pages for staff and roles: appointing, transferring
// and removing under four eyes, and the reports on who may do what and why.
package staffdesk

import (
	"encoding/pem"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
)

// A Desk serves a roster.
type Desk struct {
	roster *roster.Roster
	queue  *foureyes.Queue
}

// New returns the desk, and defines its kinds of change.
func New(r *roster.Roster, q *foureyes.Queue) Desk {
	d := Desk{r, q}
	d.define()
	return d
}

// List shows the present staff.
func (d Desk) List(v *console.Visit) error {
	holdings, err := d.roster.Review(v.Context())
	if err != nil {
		return err
	}
	return show(v, "staff", holdings)
}

func show[T any](v *console.Visit, page string, data T) error {
	if err := v.Record(api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionRead, Object: "staff", Content: page}); err != nil {
		return err
	}
	return v.Show(page, data)
}

type memberPage struct {
	Member   *roster.Member
	Roles    string
	Editing  bool
	Freezing foureyes.ID
	Trail    []roster.Entry
}

// Newcomer shows the form for a new member.
func (d Desk) Newcomer(v *console.Visit) error {
	return v.ShowProposal("member", memberPage{Roles: roster.JoinRoles(access.Roles())})
}

func (d Desk) member(v *console.Visit) (roster.Member, error) {
	return d.roster.Member(v.Context(), roster.ID(v.R.PathValue("id")))
}

// Member shows one member, with their trail and the forms that change them.
func (d Desk) Member(v *console.Visit) error {
	m, err := d.member(v)
	if err != nil {
		return err
	}
	page := memberPage{Member: &m, Roles: roster.JoinRoles(access.Roles()), Editing: v.R.URL.Query().Has("change")}
	if page.Freezing, err = v.Freezing(string(m.ID)); err != nil {
		return err
	}
	if page.Trail, err = d.roster.Trail(v.Context(), m.ID, v.Skip(), console.PageSize); err != nil {
		return err
	}
	if err := v.Record(api.AuditEvent{Kind: api.KindSecurityManagement, Action: api.ActionRead, Object: string(m.ID)}); err != nil {
		return err
	}
	_, values := appointment{Appointment: m.Appointment}.Form()
	v.Fill(values)
	return v.ShowProposal("member", page)
}

// Add proposes a new member.
func (d Desk) Add(v *console.Visit) error {
	return propose(v, appointment{Appointment: roster.Appointment{ID: roster.NewID()}})
}

// Change proposes another name, certificate, end or set of roles for a member.
func (d Desk) Change(v *console.Visit) error {
	m, err := d.member(v)
	if err != nil {
		return err
	}
	if !m.Left.IsZero() {
		return refusal.NoMember
	}
	return propose(v, appointment{m.Appointment, &m.Appointment})
}

// propose lays the form over p, or over the change that is being edited.
func propose(v *console.Visit, p appointment) error {
	c, _, err := v.Draft()
	if err != nil {
		return err
	}
	if draft, ok := c.Proposal.(appointment); ok {
		p = draft
	}
	file, err := v.Upload("certificate")
	if err != nil {
		return err
	}
	v.Keep("certificate", nil) // it may be a private key
	if len(file) > 0 {
		var der []byte
		if p.Certificate, der, err = roster.ReadCertificate(file); err != nil {
			return err
		}
		v.Keep("certificate", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	}
	if p.Name, err = v.Text("name"); err != nil {
		return err
	}
	if p.Ends, err = console.DayAfter(v.Field("last_day")); err != nil {
		return err
	}
	p.Roles = slices.DeleteFunc(access.Roles(), func(r access.Role) bool { return !slices.Contains(v.R.PostForm["roles"], string(r)) })
	return v.Propose(p)
}

// Remove proposes to take a member off the staff.
func (d Desk) Remove(v *console.Visit) error {
	m, err := d.member(v)
	if err != nil {
		return err
	}
	return v.Propose(removal{m.Appointment})
}

// TransferForm shows the form that moves a role.
func (d Desk) TransferForm(v *console.Visit) error {
	staff, err := d.roster.Members(v.Context())
	if err != nil {
		return err
	}
	return v.ShowProposal("transfer", struct {
		Staff []roster.Member
		Roles string
	}{staff, roster.JoinRoles(access.Roles())})
}

// Transfer proposes to move a role.
func (d Desk) Transfer(v *console.Visit) error {
	role, err := console.OneOf(v, "role", access.Roles()...)
	if err != nil {
		return err
	}
	from, err := d.roster.Member(v.Context(), roster.ID(v.Field("giver")))
	if err != nil {
		return err
	}
	to, err := d.roster.Member(v.Context(), roster.ID(v.Field("taker")))
	if err != nil {
		return err
	}
	return v.Propose(transfer{roster.Transfer{Role: role, From: from.ID, To: to.ID}, from.Name, to.Name})
}

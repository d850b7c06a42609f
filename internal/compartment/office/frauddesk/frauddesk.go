// Package frauddesk is the fraud team's pages: alerts, cases, and learning who
// is behind an event.
//
// A request to reveal lives in the case file, not in the office's queue. The
// office adds what the fraud log cannot: it knows who the two people are and
// what they may do, signs their order, and alone can open the answer.
package frauddesk

import (
	"context"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Desk serves the fraud log.
type Desk struct {
	Alerts     api.FraudAlerts
	Cases      api.FraudCases
	Activation api.DirectEncrypter
	Roster     *roster.Roster
	Orders     api.OrderKey
	Team       *polymorph.KeyRing
}

func query(v *console.Visit) api.FraudQuery {
	return api.FraudQuery{Staff: v.User(), Skip: v.Skip(), Limit: console.PageSize}
}

// ListAlerts shows the matched patterns.
func (d Desk) ListAlerts(v *console.Visit) error {
	alerts, err := d.Alerts.Alerts(v.Context(), query(v))
	if err != nil {
		return err
	}
	return v.Show("alerts", alerts)
}

// OpenAlerts counts the alerts that nobody has judged, up to a page of them.
func (d Desk) OpenAlerts(v *console.Visit) (int, error) {
	alerts, err := d.Alerts.Alerts(v.Context(), api.FraudQuery{Staff: v.User(), OpenOnly: true})
	return len(alerts), err
}

// Undecided counts the open cases with a request that awaits a decision.
func (d Desk) Undecided(v *console.Visit) (int, error) {
	cases, err := d.Cases.Cases(v.Context(), api.FraudQuery{Staff: v.User(), OpenOnly: true})
	return len(slices.DeleteFunc(cases, func(c api.Case) bool { return c.Pending == 0 })), err
}

// JudgeAlert opens a case on an alert, or dismisses it.
func (d Desk) JudgeAlert(v *console.Visit) error {
	alert := api.AlertID(v.R.PathValue("id"))
	step, err := console.OneOf(v, "step", "open", "dismiss")
	if err != nil {
		return err
	}
	reason, err := v.Text("reason")
	if err != nil {
		return err
	}
	if step == "open" {
		return d.open(v, api.CaseOpening{Ground: api.GroundPattern, Alert: alert, Reason: reason})
	}
	if err := d.Alerts.Dismiss(v.Context(), api.FraudDismissal{Staff: v.User(), Alert: alert, Reason: reason}); err != nil {
		return err
	}
	return v.Done("/alerts")
}

// ListCases shows the cases.
func (d Desk) ListCases(v *console.Visit) error {
	cases, err := d.Cases.Cases(v.Context(), query(v))
	if err != nil {
		return err
	}
	return v.Show("cases", cases)
}

// CaseForm shows the form for a case on a citizen's report or an authority's order.
func (d Desk) CaseForm(v *console.Visit) error { return v.Show("case-new", nil) }

// OpenCase opens such a case.
func (d Desk) OpenCase(v *console.Visit) (err error) {
	var o api.CaseOpening
	if o.Ground, err = console.OneOf(v, "ground", api.GroundReport, api.GroundOrder); err != nil {
		return err
	}
	if o.Reason, err = v.Text("reason"); err != nil {
		return err
	}
	if o.Reference, err = v.OptionalText("reference"); err != nil {
		return err
	}
	if o.From, err = console.Day(v.Field("from")); err != nil {
		return err
	}
	if o.Before, err = console.DayAfter(v.Field("until")); err != nil {
		return err
	}
	if o.Subject, o.Address, err = d.target(v); err != nil {
		return err
	}
	return d.open(v, o)
}

// target returns the person or the address that a case is about.
func (d Desk) target(v *console.Visit) (subject *polymorph.Message, address netip.Addr, err error) {
	typed := strings.TrimSpace(v.Field("address"))
	if (typed == "") == (strings.TrimSpace(v.Field("bsn")) == "") {
		return nil, address, refusal.BSNOrAddress
	}
	if typed != "" {
		if address, err = netip.ParseAddr(typed); err != nil {
			return nil, address, refusal.BadAddress
		}
		return nil, address.Unmap().WithZone(""), nil
	}
	bsn, err := v.BSN()
	if err == nil {
		subject, err = d.Activation.Direct(v.Context(), api.DirectOrder{BSN: bsn, Recipient: api.FraudParty.OIN})
	}
	return subject, address, err
}

func (d Desk) open(v *console.Visit, o api.CaseOpening) error {
	o.Staff = v.User()
	id, err := d.Cases.OpenCase(v.Context(), o)
	if err != nil {
		return err
	}
	return v.Redirect(console.Root + casePath(id))
}

func casePath(id api.CaseID) string { return "/cases/" + url.PathEscape(string(id)) }

func act(v *console.Visit, text string) api.CaseAct {
	return api.CaseAct{Staff: v.User(), Case: api.CaseID(v.R.PathValue("id")), Text: text}
}

// Case shows a case file.
func (d Desk) Case(v *console.Visit) error {
	file, err := d.Cases.CaseFile(v.Context(), act(v, ""))
	if err != nil {
		return err
	}
	return v.Show("case", file)
}

// Note adds a note to a case, or closes it with a conclusion.
func (d Desk) Note(v *console.Visit) error {
	take, ok := map[string]func(context.Context, api.CaseAct) error{"note": d.Cases.AddNote, "close": d.Cases.CloseCase}[v.Field("step")]
	if !ok {
		return refusal.NoChoice
	}
	note, err := v.Text("note")
	if err != nil {
		return err
	}
	a := act(v, note)
	if err := take(v.Context(), a); err != nil {
		return err
	}
	return v.Done(casePath(a.Case))
}

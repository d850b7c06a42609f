// Package schooldesk is the pages of the schools' number service. Boards' terms
// and exceeded limits are everyday help. Suppliers, chains and sectors decide
// who gets which pseudonyms, and so take four eyes.
package schooldesk

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// A Desk serves a number service, which audits each change itself.
type Desk struct{ service api.EckID }

// New returns the desk, and defines its kinds of change.
func New(service api.EckID, q *foureyes.Queue) Desk {
	foureyes.Define(q, foureyes.Rules[supplierChange]{
		Right: access.ManageSchools,
		CarryOut: func(ctx context.Context, a foureyes.Approval, p supplierChange) error {
			return service.SetSupplier(ctx, api.EckSupplierChange{Actor: a.Author.Actor, Supplier: p.EckSupplier})
		},
	})
	foureyes.Define(q, foureyes.Rules[conceptChange]{
		Right: access.ManageSchools,
		CarryOut: func(ctx context.Context, a foureyes.Approval, p conceptChange) error {
			return service.SetConcept(ctx, api.EckConceptChange{Actor: a.Author.Actor, Concept: p.Concept})
		},
	})
	return Desk{service}
}

// BoardForm shows the search form alone.
func (d Desk) BoardForm(v *console.Visit) error {
	v.Fill(v.R.URL.Query())
	return v.Show("boards", nil)
}

// Boards shows a page of boards with their schools.
func (d Desk) Boards(v *console.Visit) error {
	query := v.R.URL.Query()
	search := api.EckBoardQuery{Text: strings.TrimSpace(query.Get("search")), After: eck.Board(query.Get("after"))}
	found, err := d.service.Boards(v.Context(), search)
	if err != nil {
		return err
	}
	v.Fill(query)
	return v.Show("boards", struct {
		api.EckBoardPage
		Search string
	}{found, search.Text})
}

// SetTerms records that a board has accepted the terms of use, or no longer does.
func (d Desk) SetTerms(v *console.Visit) error {
	step, err := console.OneOf(v, "step", "accept", "retract")
	if err != nil {
		return err
	}
	change := api.EckTermsChange{Actor: v.Actor(), Board: eck.Board(v.Field("board")), Accepted: step == "accept"}
	if err := d.service.SetTerms(v.Context(), change); err != nil {
		return err
	}
	return v.Redirect(console.Root + "/schools?done&search=" + url.QueryEscape(string(change.Board)))
}

// Excesses shows the exceeded limits.
func (d Desk) Excesses(v *console.Visit) error {
	excesses, err := d.service.Excesses(v.Context(), struct{}{})
	if err != nil {
		return err
	}
	return v.Show("excesses", excesses)
}

// Unlifted counts the exceeded limits that nobody has lifted.
func (d Desk) Unlifted(v *console.Visit) (int, error) {
	excesses, err := d.service.Excesses(v.Context(), struct{}{})
	return len(slices.DeleteFunc(excesses, func(e api.EckExcess) bool { return !e.Lifted.IsZero() })), err
}

// Lift starts the count of one limit afresh.
func (d Desk) Lift(v *console.Visit) error {
	lift := api.EckLift{Actor: v.Actor(), Limit: api.EckLimit(v.Field("limit")), Subject: v.Field("subject")}
	if err := d.service.Lift(v.Context(), lift); err != nil {
		return err
	}
	return v.Done("/schools/limits")
}

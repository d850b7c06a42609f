package schooldesk

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// A supplierChange adds a supplier or changes one.
type supplierChange struct{ api.EckSupplier }

func (supplierChange) Kind() foureyes.Kind { return "set-supplier" }
func (p supplierChange) Records() []string { return []string{"supplier:" + string(p.OIN)} }

func (p supplierChange) Facts() []foureyes.Fact {
	return []foureyes.Fact{foureyes.Says("name", p.Name), foureyes.Says("oin", p.OIN), foureyes.Whether("qualified", p.Qualified)}
}

func (p supplierChange) Form() (string, url.Values) {
	return "/schools/suppliers", url.Values{"name": {p.Name}, "oin": {string(p.OIN)}, "qualified": {answer(p.Qualified)}}
}

// Suppliers shows the suppliers, and the form for a new one or for the one that the URL names.
func (d Desk) Suppliers(v *console.Visit) error {
	suppliers, err := d.service.Suppliers(v.Context(), struct{}{})
	if err != nil {
		return err
	}
	for _, s := range suppliers {
		if string(s.OIN) == v.R.URL.Query().Get("edit") {
			_, values := supplierChange{s}.Form()
			v.Fill(values)
		}
	}
	return v.ShowProposal("suppliers", suppliers)
}

// SetSupplier proposes to add or change a supplier.
func (d Desk) SetSupplier(v *console.Visit) (err error) {
	p := supplierChange{api.EckSupplier{Qualified: v.Field("qualified") == "yes"}}
	if p.OIN, err = eck.ParseOIN(strings.TrimSpace(v.Field("oin"))); err != nil {
		return fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	if p.Name, err = v.Text("name"); err != nil {
		return err
	}
	return v.Propose(p)
}

// Qualification shows how far a supplier is with the standard test set.
func (d Desk) Qualification(v *console.Visit) error {
	report, err := d.service.Qualification(v.Context(), eck.OIN(v.R.PathValue("oin")))
	if err != nil {
		return err
	}
	return v.Show("qualification", report)
}

func answer(so bool) string { return map[bool]string{true: "yes", false: "no"}[so] }

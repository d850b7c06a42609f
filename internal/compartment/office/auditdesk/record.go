package auditdesk

import (
	"context"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
)

func (d Desk) record(v *console.Visit) (api.AuditRecord, error) {
	id := v.R.URL.Query().Get("id")
	if id == "" {
		return api.AuditRecord{}, api.ErrNotFound
	}
	found, err := d.log.Search(v.Context(), api.AuditSearch{Reader: v.User(), Filter: api.AuditFilter{ID: id}, Limit: 1})
	if err != nil && !errors.Is(err, api.ErrInvalid) {
		return api.AuditRecord{}, err
	}
	if len(found.Records) == 0 {
		return api.AuditRecord{}, api.ErrNotFound
	}
	return found.Records[0], nil
}

// Record shows one record in full.
func (d Desk) Record(v *console.Visit) error {
	r, err := d.record(v)
	if err != nil {
		return err
	}
	return v.Show("record", rowOf(r))
}

// A revelation asks for the address of one record.
type revelation struct {
	ID     string     `json:"id"`
	Time   time.Time  `json:"time"`
	Actor  string     `json:"actor"`
	Action api.Action `json:"action"`
}

func (revelation) Kind() foureyes.Kind { return "reveal-address" }
func (p revelation) Records() []string { return []string{"record:" + p.ID} }

func (p revelation) Facts() []foureyes.Fact {
	return []foureyes.Fact{
		foureyes.Says("record", p.ID), foureyes.Says("day", console.DayOf(p.Time)),
		foureyes.Says("actor", p.Actor), foureyes.Names("action", "action", p.Action),
	}
}

// AskAddress proposes to reveal a record's address.
func (d Desk) AskAddress(v *console.Visit) error {
	r, err := d.record(v)
	if err != nil {
		return err
	}
	if !r.HasAddress {
		return refusal.NoAddressThere
	}
	return v.Propose(revelation{r.ID, r.Time, r.Actor, r.Action})
}

func (d Desk) reveal(ctx context.Context, a foureyes.Approval, p revelation) (foureyes.Delivery, error) {
	address, err := d.log.RevealAddress(ctx, api.AuditReveal{Reader: a.Author, Approver: a.Approver, ID: p.ID, Reason: a.Reason})
	return foureyes.Delivery{Label: "address", Value: api.Secret(address.String())}, err
}

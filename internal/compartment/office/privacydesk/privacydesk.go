// Package privacydesk shows the privacy officer and the CISO how retention
// stands, and the latest data-quality report. It changes nothing.
package privacydesk

import (
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

// A Desk has the handlers.
type Desk struct {
	Upkeep *upkeep.Service
}

// Retention shows the periods, and how each compartment's jobs last ran.
func (d Desk) Retention(v *console.Visit) error {
	jobs := d.Upkeep.Jobs(v.Context())
	if err := v.Record(api.AuditEvent{Action: api.ActionRead, Object: "retention"}); err != nil {
		return err
	}
	return v.Show("retention", struct {
		Policy   privacy.Policy
		Jobs     []upkeep.Job
		Troubled bool
	}{d.Upkeep.Policy(), jobs, slices.ContainsFunc(jobs, func(j upkeep.Job) bool { return j.Health != upkeep.Fine })})
}

// Quality shows the latest report.
func (d Desk) Quality(v *console.Visit) error {
	q, err := d.Upkeep.Quality(v.Context())
	if err != nil {
		return err
	}
	if err := v.Record(api.AuditEvent{Action: api.ActionRead, Object: "data-quality"}); err != nil {
		return err
	}
	return v.Show("quality", q)
}

// Alarms counts the retention jobs whose alarm stands.
func (d Desk) Alarms(v *console.Visit) (int, error) { return d.Upkeep.Alarms(v.Context()) }

// Unsound is 1 if the report has findings, is incomplete or is overdue.
func (d Desk) Unsound(v *console.Visit) (int, error) {
	if q, err := d.Upkeep.Quality(v.Context()); err != nil || q.Sound() {
		return 0, err
	}
	return 1, nil
}

package auditdesk

import (
	"cmp"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

const (
	day         = 24 * time.Hour
	chartHeight = 100
)

// timelineOf gives a search a period, if it has none, and a step that makes at most about 90 bars.
func timelineOf(f api.AuditFilter, now time.Time) api.AuditTimeline {
	if f.Day != "" {
		return api.AuditTimeline{Filter: f, Step: api.StepHour}
	}
	if f.From.After(now) && f.Before.IsZero() {
		f.Before = f.From.Add(day)
	}
	end := cmp.Or(f.Before, now)
	switch {
	case f == api.AuditFilter{}: // counting the whole log takes long
		f.From = end.Add(-23 * time.Hour).Truncate(time.Hour)
	case f.From.IsZero():
		f.From, _ = console.Day(console.DayOf(end.Add(-29 * day)))
	}
	switch span := end.Sub(f.From); {
	case span <= 3*day:
		return api.AuditTimeline{Filter: f, Step: api.StepHour}
	case span <= 92*day:
		return api.AuditTimeline{Filter: f, Step: api.StepDay}
	}
	return api.AuditTimeline{Filter: f, Step: api.StepMonth}
}

// A chart is bars in a box that is Width wide and 100 high.
type chart struct {
	Step        api.AuditStep
	Bars        []bar
	Width       int
	Most, Total int64
	First, Last string
}

// A bar stands on the bottom of the box, with its failures at its foot.
type bar struct {
	api.AuditCount
	Label          string
	X              int
	Top, FailedTop int64
}

var stepLayouts = map[api.AuditStep]string{api.StepHour: "2006-01-02 15:04", api.StepDay: time.DateOnly, api.StepMonth: "2006-01"}

func plot(counts []api.AuditCount, step api.AuditStep) *chart {
	c := &chart{Step: step, Width: 10 * len(counts)}
	for _, n := range counts {
		c.Most, c.Total = max(c.Most, n.Records), c.Total+n.Records
	}
	if c.Most == 0 {
		return nil
	}
	// Rounding up keeps one record among a million visible.
	top := func(n int64) int64 { return chartHeight - (n*chartHeight+c.Most-1)/c.Most }
	for i, n := range counts {
		c.Bars = append(c.Bars, bar{n, n.Start.In(pages.Netherlands()).Format(stepLayouts[step]), 10*i + 1, top(n.Records), top(n.Failures)})
	}
	c.First, c.Last = c.Bars[0].Label, c.Bars[len(c.Bars)-1].Label
	return c
}

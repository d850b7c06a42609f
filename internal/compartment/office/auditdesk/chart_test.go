package auditdesk

import (
	"net/url"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

func TestTimelinePeriods(t *testing.T) {
	now := time.Date(2026, 5, 20, 10, 30, 0, 0, time.UTC)
	for _, c := range []struct{ query, from, step string }{
		{"", "2026-05-19T11:00:00Z", "hour"},
		{"actor=a", "2026-04-20T22:00:00Z", "day"},
		{"day=2026-01-05", "0001-01-01T00:00:00Z", "hour"},
		{"from=2026-01-05&until=2026-01-07", "2026-01-04T23:00:00Z", "hour"},
		{"from=2025-01-01", "2024-12-31T23:00:00Z", "month"},
		{"from=2027-01-01", "2026-12-31T23:00:00Z", "hour"},
	} {
		query, _ := url.ParseQuery(c.query)
		f, err := filterOf(query)
		if got := timelineOf(f, now); err != nil || got.Filter.From.UTC().Format(time.RFC3339) != c.from || string(got.Step) != c.step {
			t.Errorf("%q: by %s from %s, %v", c.query, got.Step, got.Filter.From.UTC(), err)
		}
	}
}

func TestBars(t *testing.T) {
	c := plot([]api.AuditCount{{Records: 1_000_000, Failures: 500_000}, {Records: 1}, {}}, api.StepDay)
	for i, want := range [][2]int64{{0, 50}, {99, 100}, {100, 100}} {
		if got := [2]int64{c.Bars[i].Top, c.Bars[i].FailedTop}; got != want {
			t.Errorf("bar %d has its tops at %v, want %v", i, got, want)
		}
	}
	if plot([]api.AuditCount{{}}, api.StepDay) != nil {
		t.Error("an empty period has a chart")
	}
}

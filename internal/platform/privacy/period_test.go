package privacy

import (
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pages"
)

func TestPeriodsFollowTheCalendar(t *testing.T) {
	now := time.Date(2029, 8, 31, 12, 0, 0, 0, time.UTC)
	for _, c := range []struct{ text, dutch, before string }{
		{"5 years", "5 jaar", "2024-08-31"},
		{" 1 Jaar ", "1 jaar", "2028-08-31"},
		{"18 months", "18 maanden", "2028-02-29"},
		{"6mo", "6 maanden", "2029-02-28"},
		{"6 weken", "6 weken", "2029-07-20"},
		{"100d", "100 dagen", "2029-05-23"},
		{"2400h", "2400 uur", "2029-05-23"},
	} {
		var p Period
		err := p.UnmarshalText([]byte(c.text))
		if before := p.Before(now).Format(time.DateOnly); err != nil || p.In(pages.Dutch) != c.dutch || before != c.before {
			t.Errorf("%q is %q, from %s: %v", c.text, p.In(pages.Dutch), before, err)
		}
	}
	for _, text := range []string{"", "5", "years", "18m", "0 days", "-1 days", "1.5 years", "101 years", "99999999999999999999 days"} {
		if new(Period).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is taken", text)
		}
	}
}

func TestPeriodOf(t *testing.T) {
	for d, want := range map[time.Duration]string{3 * year: "3 years", 42 * day: "6 weeks", 548 * day: "548 days", time.Hour: "1 hour", 61 * time.Second: "2 minutes"} {
		if got := PeriodOf(d).In(pages.English); got != want {
			t.Errorf("%v is %q, want %q", d, got, want)
		}
	}
}

func FuzzPeriod(f *testing.F) {
	f.Add("18 months")
	f.Add("876000h")
	f.Fuzz(func(t *testing.T, text string) {
		var p, again Period
		if p.UnmarshalText([]byte(text)) != nil {
			return
		}
		written, _ := p.MarshalText()
		now := time.Unix(2e9, 0)
		if err := again.UnmarshalText(written); err != nil || again != p || !p.Before(now).Before(now) {
			t.Errorf("%q is written %q, and reaches back to %v: %v", text, written, p.Before(now), err)
		}
	})
}

func TestAPolicyThatWouldDoHarmIsRefused(t *testing.T) {
	for setting, p := range map[string]Policy{
		"audit":       {Audit: Period{2, months}},
		"history":     {History: Period{5, minutes}},
		"means":       {Means: Period{3, months}},
		"alarm_after": {AlarmAfter: -time.Hour},
		"alarm_to":    {AlarmTo: []string{"CISO <ciso@example.org>"}},
	} {
		if _, err := p.Complete(); err == nil || !strings.Contains(err.Error(), "retention."+setting) {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestTheRegisterLeavesNoPeriodOpen(t *testing.T) {
	if _, err := Register(pages.English, Periods{}); err == nil || !strings.Contains(err.Error(), "lacks the period") {
		t.Error(err)
	}
}

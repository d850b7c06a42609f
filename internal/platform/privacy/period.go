package privacy

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pages"
)

const (
	day       = 24 * time.Hour
	year      = 365 * day
	maxPeriod = 100 * year
)

// A unit has its names in the singular and the plural.
type unit struct {
	about   time.Duration
	months  int // if it follows the calendar
	english [2]string
	dutch   [2]string
	short   string
}

var (
	years   = unit{year, 12, [2]string{"year", "years"}, [2]string{"jaar", "jaar"}, "y"}
	months  = unit{30 * day, 1, [2]string{"month", "months"}, [2]string{"maand", "maanden"}, "mo"}
	weeks   = unit{7 * day, 0, [2]string{"week", "weeks"}, [2]string{"week", "weken"}, "w"}
	days    = unit{day, 0, [2]string{"day", "days"}, [2]string{"dag", "dagen"}, "d"}
	hours   = unit{time.Hour, 0, [2]string{"hour", "hours"}, [2]string{"uur", "uur"}, "h"}
	minutes = unit{time.Minute, 0, [2]string{"minute", "minutes"}, [2]string{"minuut", "minuten"}, "min"}
)

// A Period is a length of time as a retention schedule states it: "5 years",
// "18 months". Months and years follow the calendar, in UTC.
type Period struct {
	count int
	unit  unit
}

// PeriodOf states a duration in the largest unit that fits it, or else in
// minutes, rounded up. It takes 365 days for a year.
func PeriodOf(d time.Duration) Period {
	for _, u := range []unit{years, weeks, days, hours} {
		if d%u.about == 0 {
			return Period{int(d / u.about), u}
		}
	}
	return Period{int((d + time.Minute - 1) / time.Minute), minutes}
}

var errPeriod = errors.New(`write a whole number and a unit, from "1 minute" to "100 years", like "100 days", "6 weeks" or "18 months"`)

// UnmarshalText reads a period in English or Dutch. It refuses "18m", which
// could be months or minutes.
func (p *Period) UnmarshalText(text []byte) error {
	written := strings.ToLower(strings.TrimSpace(string(text)))
	name := strings.TrimLeft(written, "0123456789")
	count, err := strconv.Atoi(strings.TrimSuffix(written, name))
	if name = strings.TrimSpace(name); name == "jaren" {
		name = "jaar"
	}
	for _, u := range []unit{years, months, weeks, days, hours, minutes} {
		named := name == u.short || slices.Contains(u.english[:], name) || slices.Contains(u.dutch[:], name)
		if named && err == nil && count >= 1 && count <= int(maxPeriod/u.about) {
			*p = Period{count, u}
			return nil
		}
	}
	return errPeriod
}

// MarshalText is the inverse of UnmarshalText.
func (p Period) MarshalText() ([]byte, error) { return []byte(p.In(pages.English)), nil }

// IsZero reports whether the period is not set, or not known here.
func (p Period) IsZero() bool { return p.count == 0 }

// In writes the period in a language.
func (p Period) In(lang pages.Language) string {
	names, unknown := p.unit.dutch, "een ingestelde tijd"
	if lang == pages.English {
		names, unknown = p.unit.english, "a set time"
	}
	switch p.count {
	case 0:
		return unknown
	case 1:
		return "1 " + names[0]
	}
	return fmt.Sprint(p.count, " ", names[1])
}

// Before returns the moment that lies the period before t. From the 31st it
// reaches the last day of a shorter month, so nothing is removed early.
func (p Period) Before(t time.Time) time.Time {
	if t = t.UTC(); p.unit.months == 0 {
		return t.Add(-p.Length())
	}
	then := t.AddDate(0, -p.count*p.unit.months, 0)
	if then.Day() != t.Day() {
		return then.AddDate(0, 0, -then.Day())
	}
	return then
}

// Length takes a month for 30 days, and a year for 365.
func (p Period) Length() time.Duration { return time.Duration(p.count) * p.unit.about }

package tables

import (
	"strings"
	"testing"
	"time"
)

func TestDigits(t *testing.T) {
	for want, cells := range map[string][]Cell{
		"063138219": {"063138219", "63138219", "63138219.0", "63.138.219", "63,138,219.00", "63\u00a0138\u00a0219", "0631.38.219",
			`="063138219"`, "'063138219", "６３１３８２１９", "6.3138219E+07", "6,31382190e7"},
		"rounded":      {"1.2E+8", "6,31382E+07", "1E+8"},
		"not a number": {"", "x", "1234567890", "-63138219", "63138219.5", "6313821.95", "1.25E+1", "1 2"},
	} {
		for _, cell := range cells {
			if got, err := cell.Digits(9); got != want && (err == nil || !strings.Contains(err.Error(), want)) {
				t.Errorf("%q: got %q, %v; want %s", cell, got, err, want)
			}
		}
	}
}

func TestDate(t *testing.T) {
	for want, cells := range map[string][]Cell{
		"2012-03-04":       {"2012-03-04", "20120304", "4-3-2012", "04.03.2012", "2012/3/4", "2012-03-04T00:00:00", "4-3-2012 0:00"},
		"2012-03-14":       {"14/3/2012", "3/14/2012"},
		"2012-03-03":       {"3/3/2012"},
		"day or the month": {"4/3/2012"},
		"not a date":       {"", "4-3-12", "30-2-2012", "40972"},
	} {
		for _, cell := range cells {
			if got, err := cell.Date(); got.Format(time.DateOnly) != want && (err == nil || !strings.Contains(err.Error(), want)) {
				t.Errorf("%q: got %v, %v; want %s", cell, got, err, want)
			}
		}
	}
}

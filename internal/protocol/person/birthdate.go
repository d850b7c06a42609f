// Package person reads the particulars by which the Dutch population register
// knows someone: a date of birth that may be partly unknown, and a postcode.
//
// Both print as redacted and marshal in full, and no error repeats its input.
package person

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

const (
	firstYear = 1850
	lastYear  = 2999
)

// A BirthDate may lack its day, or its day and month, as the register's element
// 03.10 may. Dates compare with ==. The zero value is no date.
type BirthDate struct {
	redacted.Value
	year, month, day int
}

// NewBirthDate takes 0 for an unknown day or month.
func NewBirthDate(year, month, day int) (BirthDate, error) {
	switch {
	case year < firstYear || year > lastYear:
		return BirthDate{}, fmt.Errorf("a year of birth has four digits and is %d or later", firstYear)
	case month == 0 && day != 0:
		return BirthDate{}, errors.New("where the month of birth is unknown, the day is 00 too")
	case month < 0 || month > 12 || day < 0 || day > time.Date(year, time.Month(month+1), 0, 0, 0, 0, 0, time.UTC).Day():
		return BirthDate{}, errors.New("there is no such day; write the date as DD-MM-YYYY or YYYY-MM-DD")
	}
	return BirthDate{year: year, month: month, day: day}, nil
}

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-./ ](\d\d?)[-./ ](\d\d?)$`)
	compact   = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)$`)
	dayFirst  = regexp.MustCompile(`^(\d\d?)[-./ ]+(\d\d?|[a-z]+)[-./ ]+(\d{4})$`)
)

// ParseBirthDate reads 1985-03-14, 19850314, 14-3-1985 and 14 maart 1985, with
// 00 for what is unknown. Unless the year comes first, the day does.
func ParseBirthDate(s string) (BirthDate, error) {
	s = strings.ToLower(strings.Join(strings.Fields(s), " "))
	for _, form := range []*regexp.Regexp{yearFirst, compact} {
		if part := form.FindStringSubmatch(s); part != nil {
			return NewBirthDate(number(part[1]), number(part[2]), number(part[3]))
		}
	}
	if part := dayFirst.FindStringSubmatch(s); part != nil {
		return NewBirthDate(number(part[3]), number(part[2]), number(part[1]))
	}
	return BirthDate{}, errors.New("not a date; write it as DD-MM-YYYY or YYYY-MM-DD, with 00 for an unknown day or month")
}

var monthNames = []string{
	"januari january jan", "februari february feb febr", "maart march mrt mar maa", "april apr",
	"mei may", "juni june jun", "juli july jul", "augustus august aug", "september sep sept",
	"oktober october okt oct", "november nov", "december dec",
}

// number reads digits or the name of a month. It returns -1 for anything else.
func number(s string) int {
	if n, err := strconv.Atoi(s); err == nil {
		return n
	}
	for i, names := range monthNames {
		if strings.Contains(" "+names+" ", " "+s+" ") {
			return i + 1
		}
	}
	return -1
}

// IsZero reports whether d is the zero value.
func (d BirthDate) IsZero() bool { return d == BirthDate{} }

// Text reveals the date as YYYY-MM-DD, or "" for the zero value.
func (d BirthDate) Text() string {
	if d.IsZero() {
		return ""
	}
	return fmt.Sprintf("%04d-%02d-%02d", d.year, d.month, d.day)
}

// MarshalText reveals the date, for transport.
func (d BirthDate) MarshalText() ([]byte, error) { return []byte(d.Text()), nil }

// UnmarshalText is [ParseBirthDate], except that empty text gives the zero value.
func (d *BirthDate) UnmarshalText(text []byte) (err error) {
	if *d = (BirthDate{}); len(text) > 0 {
		*d, err = ParseBirthDate(string(text))
	}
	return err
}

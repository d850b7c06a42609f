package tables

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A Cell is a field's text, without the white space around it. A date cell of
// a workbook reads as 2006-01-02, or as 2006-01-02 15:04:05 if it has a time.
type Cell string

func newCell(s string) Cell {
	s = strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	if rest, marked := strings.CutPrefix(s, textMark); marked && looksLikeFormula(rest) {
		s = rest
	}
	return Cell(s)
}

var (
	zeroFraction = regexp.MustCompile(`[.,]0{1,2}$`)
	grouped      = regexp.MustCompile(`^\d+(?:[-.,'’\pZ]\d{2,})*[-.,'’\pZ]\d{3,}$`)
	scientific   = regexp.MustCompile(`^(\d)(?:[.,](\d+))?[eE]\+?(\d{1,2})$`)
)

// Digits reads an identifying number of width digits, and undoes what a
// spreadsheet does to one: lost leading zeros, grouping, ".0", ="…" and a
// leading apostrophe. It refuses 1.23E+8, from which digits are gone for good.
func (c Cell) Digits(width int) (string, error) {
	s := strings.Trim(string(c), `='"`)
	if !allDigits(s) {
		s = zeroFraction.ReplaceAllString(norm.NFKC.String(s), "")
		if parts := scientific.FindStringSubmatch(s); parts != nil {
			exponent, _ := strconv.Atoi(parts[3]) // two digits at most
			if len(parts[2]) < exponent {
				return "", errors.New("a spreadsheet rounded the number to a form like 1.23E+8; export it again with the column formatted as text")
			}
			if strings.Trim(parts[2][exponent:], "0") == "" {
				s = parts[1] + parts[2][:exponent]
			}
		} else if grouped.MatchString(s) {
			s = strings.Join(strings.FieldsFunc(s, notDigit), "")
		}
	}
	if s == "" || len(s) > width || !allDigits(s) {
		return "", fmt.Errorf("not a number of %d digits", width)
	}
	return strings.Repeat("0", width-len(s)) + s, nil
}

func notDigit(r rune) bool    { return r < '0' || r > '9' }
func allDigits(s string) bool { return !strings.ContainsFunc(s, notDigit) }

var (
	dateLayouts = []string{"2006-1-2", "2006/1/2", "20060102", "2-1-2006", "2.1.2006"}
	midnight    = regexp.MustCompile(`[ T]0?0:00(:00)?Z?$`)
)

// Date reads a day, as midnight UTC: year first, or day first as the Dutch
// write it. With slashes, which Americans use month first, it must be clear
// which is which.
func (c Cell) Date() (time.Time, error) {
	s := midnight.ReplaceAllString(string(c), "")
	for _, layout := range dateLayouts {
		if day, err := time.Parse(layout, s); err == nil {
			return day, nil
		}
	}
	dayFirst, dayErr := time.Parse("2/1/2006", s)
	monthFirst, monthErr := time.Parse("1/2/2006", s)
	switch {
	case dayErr == nil && monthErr == nil && !dayFirst.Equal(monthFirst):
		return time.Time{}, errors.New("a date with slashes may have the day or the month first; write it as YYYY-MM-DD")
	case dayErr == nil:
		return dayFirst, nil
	case monthErr == nil:
		return monthFirst, nil
	}
	return time.Time{}, errors.New("not a date; write it as YYYY-MM-DD or DD-MM-YYYY")
}

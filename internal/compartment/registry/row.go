package registry

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/sluier-eid/sluier/internal/compartment/registry/letter"
	"github.com/sluier-eid/sluier/internal/platform/tables"
	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/polymorph"
)

// In characters.
const (
	maxName     = 200
	maxPlace    = 80
	maxAddition = 16
)

// A rowReader gathers all that is wrong with a row. It never quotes a cell: in
// a row whose cells have shifted, any of them may be the BSN.
type rowReader struct {
	tables.Row
	faults []string
}

// read checks a row. Today is YYYY-MM-DD.
func (l layout) read(row tables.Row, today string) (change, error) {
	r := rowReader{Row: row}
	c := change{bsn: r.cell(bsnColumn, readBSN)}
	if l.name != nil {
		c.name = r.name(l.name)
	}
	if l.born {
		if c.born = r.cell(bornColumn, readBirthDate); c.born > today {
			r.note(bornColumn, errors.New("lies in the future"))
		}
	}
	if l.deceased {
		c.deceased = r.flag(deceasedColumn)
	}
	if l.investigation {
		c.investigation = r.flag(investigationColumn)
	}
	if l.optOut {
		c.optedOut = r.flag(optOutColumn)
	}
	// Registers leave out the address of someone who has died.
	filled := func(column tables.Column) bool { return row.Get(column) != "" }
	if l.address && (c.deceased != yes || slices.ContainsFunc(addressColumns, filled)) {
		c.street = r.cell(streetColumn, readPlace)
		c.number, c.addition = r.house()
		c.postcode, c.town = r.cell(postcodeColumn, readPostcode), r.cell(townColumn, readPlace)
	}
	if r.faults != nil {
		return change{}, errors.New(strings.Join(r.faults, ". "))
	}
	return c, nil
}

func (r *rowReader) note(column tables.Column, err error) {
	if err != nil {
		r.faults = append(r.faults, column.Names[0]+": "+err.Error())
	}
}

// cell reads a cell that may not be empty.
func (r *rowReader) cell(column tables.Column, read func(tables.Cell) (string, error)) string {
	cell := r.Get(column)
	if cell == "" {
		r.note(column, errors.New("is empty"))
		return ""
	}
	value, err := read(cell)
	r.note(column, err)
	return value
}

func (r *rowReader) name(parts []tables.Column) string {
	last := len(parts) - 1
	var before string
	for _, part := range parts[:last] {
		before += string(r.Get(part)) + " "
	}
	return r.cell(parts[last], func(c tables.Cell) (string, error) { return readText(before+string(c), maxName) })
}

var (
	houseNumber  = regexp.MustCompile(`^0*([1-9]\d{0,4})(?:[.,]00?$|$|[-/ ]+(.+)$|(\pL.*)$)`)
	dateAsNumber = regexp.MustCompile(`(?i)^\d+-\d+-\d|^\d+-(jan|feb|mrt|mar|apr|mei|may|jun|jul|aug|sep|okt|oct|nov|dec)\b`)
)

// house also takes an addition that stands with the number, as in 12a or 12-3.
func (r *rowReader) house() (number, addition string) {
	number = r.cell(numberColumn, func(c tables.Cell) (string, error) {
		if digits, err := c.Digits(5); err == nil && strings.Contains(string(c), "+") {
			c = tables.Cell(digits) // from a spreadsheet's 1.2E+01
		}
		part := houseNumber.FindStringSubmatch(string(c))
		if part == nil {
			return "", fmt.Errorf("not a number from 1 to %d", maxHouseNumber)
		}
		if addition = part[2] + part[3]; addition != "" && dateAsNumber.MatchString(string(c)) {
			return "", errors.New("a spreadsheet has made a date of it; export it again with the column formatted as text")
		}
		return part[1], nil
	})
	addition, err := readText(addition+" "+string(r.Get(letterColumn))+" "+string(r.Get(additionColumn)), maxAddition)
	r.note(additionColumn, err)
	return number, strings.TrimLeft(addition, "- ")
}

// flag reads yes or no. A date, as of a death, is yes.
func (r *rowReader) flag(column tables.Column) string {
	cell := r.Get(column)
	switch strings.ToLower(string(cell)) {
	case "", "nee", "n", "no", "false", "onwaar", "0":
		return no
	case "ja", "j", "yes", "y", "true", "waar", "1", "x":
		return yes
	}
	if _, err := readBirthDate(cell); err != nil {
		r.note(column, errors.New("write yes, no, a date as YYYY-MM-DD, or nothing"))
	}
	return yes
}

func readBSN(c tables.Cell) (string, error) {
	digits, err := c.Digits(9)
	if err != nil {
		return "", err
	}
	// One in eleven short numbers would pass the 11-proof once it is padded.
	if strings.HasPrefix(digits, "000") {
		return "", errors.New("has too few digits")
	}
	_, err = polymorph.ParseBSN(digits)
	return digits, err
}

// readBirthDate leaves slashes and times to the table's reader, which knows
// when 3/4/1985 is ambiguous. A 00 is not: the day is unknown before the month is.
func readBirthDate(c tables.Cell) (string, error) {
	born, err := person.ParseBirthDate(string(c))
	if err == nil && (!strings.Contains(string(c), "/") || strings.HasSuffix(born.Text(), "-00")) {
		return born.Text(), nil
	}
	day, dayErr := c.Date()
	switch {
	case dayErr == nil:
		born, err = person.ParseBirthDate(day.Format(time.DateOnly))
	case err == nil:
		return "", dayErr
	}
	return born.Text(), err
}

func readPostcode(c tables.Cell) (string, error) {
	postcode, err := person.ParsePostcode(string(c))
	return postcode.Text(), err
}

func readPlace(c tables.Cell) (string, error) { return readText(string(c), maxPlace) }

// readText returns one line that can stand on an envelope.
func readText(s string, limit int) (string, error) {
	s = norm.NFC.String(strings.Join(strings.Fields(s), " "))
	if utf8.RuneCountInString(s) > limit {
		return "", fmt.Errorf("is longer than %d characters", limit)
	}
	for _, r := range s {
		if r == utf8.RuneError || !letter.CanPrint(r) {
			return "", fmt.Errorf("has the character %U, which a letter cannot show; use Latin script", r)
		}
	}
	return s, nil
}

package enrol

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/platform/tables"
)

// The largest school has tens of thousands of pupils.
const (
	maxRows   = 500_000
	maxRoster = 128 << 20
)

// numberColumns are in order of preference: an onderwijsnummer stands in only
// while a pupil has no BSN.
var numberColumns = []tables.Column{
	{Names: []string{"PGN"}, Optional: true},
	{Names: []string{"persoonsgebonden nummer", "BSN/onderwijsnummer", "BSN of onderwijsnummer"}, Optional: true},
	{Names: []string{"BSN", "BSN-nummer", "BSN leerling"}, Optional: true},
	{Names: []string{"burgerservicenummer", "sofinummer"}, Optional: true},
	{Names: []string{"onderwijsnummer", "onderwijsnr", "OWN"}, Optional: true},
}

var emailColumn = tables.Column{Names: []string{"e-mail", "e-mailadres", "email address", "mail"}}

// A Roster is a school's list of pupils or of teachers.
type Roster struct {
	header []string
	rows   []*Row
}

// A Row is one person.
type Row struct {
	Line    int
	Problem string // why there is no ECK iD; it never repeats a PGN

	cells             []string
	base              string
	stampseudonym, id string
}

// ReadRoster reads a CSV or xlsx file of pupils with their PGNs or, given the
// BRIN of their school, of teachers with their e-mail addresses.
func ReadRoster(path, teachersOf string) (*Roster, error) {
	columns, baseOf := numberColumns, pupilBase
	if teachersOf != "" {
		columns = append([]tables.Column{emailColumn}, numberColumns...)
		baseOf = func(row tables.Row) (string, error) {
			return eckid.TeacherBase(teachersOf, string(row.Get(emailColumn)))
		}
	}
	table, err := tables.Open(path, columns...)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	roster, size := &Roster{header: withoutNumbers(table, table.Header())}, 0
	for source, err := range table.Rows() {
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		row := &Row{Line: source.Line, cells: withoutNumbers(table, source.Cells)}
		if row.base, err = baseOf(source); err != nil {
			row.Problem = err.Error()
		}
		for _, cell := range row.cells {
			size += len(cell) + 16 // an empty string takes room too
		}
		if roster.rows = append(roster.rows, row); len(roster.rows) > maxRows || size > maxRoster {
			return nil, fmt.Errorf("%s has over %d rows or %d MiB; give the list of one school, with fewer columns", path, maxRows, maxRoster>>20)
		}
	}
	if len(roster.rows) == 0 {
		return nil, fmt.Errorf("%s has no rows below its header", path)
	}
	return roster, nil
}

func withoutNumbers(table *tables.Reader, cells []tables.Cell) []string {
	var kept []string
	for i, cell := range cells {
		if !slices.ContainsFunc(numberColumns, func(c tables.Column) bool { return table.Index(c) == i }) {
			kept = append(kept, string(cell))
		}
	}
	return kept
}

func pupilBase(row tables.Row) (string, error) {
	var cell tables.Cell
	for _, column := range numberColumns {
		cell = cmp.Or(cell, row.Get(column))
	}
	if cell == "" {
		return "", errors.New("there is no BSN or onderwijsnummer")
	}
	digits, err := cell.Digits(9)
	if err != nil {
		return "", err
	}
	pgn, err := eckid.ParsePGN(digits)
	return string(pgn), err
}

// Len returns the number of rows.
func (r *Roster) Len() int { return len(r.rows) }

// Problems returns the rows that get no ECK iD.
func (r *Roster) Problems() []*Row {
	return slices.DeleteFunc(slices.Clone(r.rows), func(row *Row) bool { return row.Problem == "" })
}

// Write writes the roster as CSV, with its results in place of its PGNs.
func (r *Roster) Write(w io.Writer) error {
	out := tables.NewWriter(w)
	if err := out.Write(slices.Concat([]string{"line"}, r.header, []string{"stampseudonym", "eck_id", "error"})...); err != nil {
		return err
	}
	for _, row := range r.rows {
		if err := out.Write(slices.Concat([]string{strconv.Itoa(row.Line)}, row.cells, []string{row.stampseudonym, row.id, row.Problem})...); err != nil {
			return err
		}
	}
	return out.Flush()
}

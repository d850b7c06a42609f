package tables

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// ErrNoHeader is wrapped by the error for a file that lacks the columns.
var ErrNoHeader = errors.New("no header row")

// A Column is found by any of its names, regardless of case, accents, spacing
// and punctuation. If a header has several, the earliest name wins.
type Column struct {
	Names    []string // the first one identifies the column, also in errors
	Optional bool
}

type header struct {
	cells  []Cell
	places map[string]int
}

func (h *header) index(c Column) int {
	if i, ok := h.places[c.Names[0]]; ok {
		return i
	}
	return -1
}

// findHeader reads up to and including the first row that has the columns.
// With ErrNoHeader it returns the row that came nearest.
func findHeader(from source, columns []Column) (header, error) {
	var nearest header
	for range maxTitleRows {
		row, err := from.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nearest, err
		}
		h, doubled := match(row.Cells, columns)
		switch complete := len(h.places) > 0 && len(h.missing(columns)) == 0; {
		case complete && doubled != "":
			return h, fmt.Errorf("line %d has two columns named %q; remove or rename one", row.Line, doubled)
		case complete:
			return h, nil
		case len(h.places) > len(nearest.places):
			nearest = h
		}
	}
	return nearest, nearest.lack(columns)
}

func match(cells []Cell, columns []Column) (h header, doubled string) {
	folded := make([]string, len(cells))
	for i, cell := range cells {
		folded[i] = fold(string(cell))
	}
	h = header{cells, map[string]int{}}
	for _, column := range columns {
		for _, name := range column.Names {
			if i := slices.Index(folded, fold(name)); i >= 0 {
				h.places[column.Names[0]] = i
				if slices.Contains(folded[i+1:], folded[i]) {
					doubled = name
				}
				break
			}
		}
	}
	return h, doubled
}

func (h *header) missing(columns []Column) []Column {
	return slices.DeleteFunc(slices.Clone(columns), func(c Column) bool { return c.Optional || h.index(c) >= 0 })
}

func (h *header) lack(columns []Column) error {
	missing, conjunction := h.missing(columns), " and "
	if len(missing) == 0 {
		missing, conjunction = columns, " or "
	}
	var names []string
	for _, c := range missing {
		name := fmt.Sprintf("%q", c.Names[0])
		if len(c.Names) > 1 {
			name += " (also: " + strings.Join(c.Names[1:], ", ") + ")"
		}
		names = append(names, name)
	}
	return fmt.Errorf("%w with a column %s; name the columns in a row above the data", ErrNoHeader, strings.Join(names, conjunction))
}

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(name))
}

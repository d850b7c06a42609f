package tables

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

// separators are in order of preference. The semicolon leads, so that a file of
// one column keeps its decimal commas.
const separators = ";,\t|"

// headSize is how much text is searched for the header.
const headSize = 256 << 10

var separatorLine = regexp.MustCompile(`^"?(?i:sep)=([\t -~])"?[;,\t]*\n`)

func openCSV(in io.Reader, columns []Column) (*Reader, error) {
	decoded := bufio.NewReaderSize(text.NewReader(in), headSize)
	head, err := decoded.Peek(headSize)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case bytes.IndexByte(head, 0) >= 0:
		return nil, fmt.Errorf("%w; save it as CSV or as .xlsx", text.ErrBinary)
	case len(bytes.TrimSpace(head)) == 0:
		return nil, fmt.Errorf("%w: the file is empty", ErrNoHeader)
	}
	from := &csvSource{in: decoded}
	if declared := separatorLine.FindSubmatch(head); declared != nil {
		from.separator, from.lines = declared[1][0], 1
		_, _ = decoded.Discard(len(declared[0])) // it is in the buffer
	} else {
		from.separator = detectSeparator(head, columns)
	}
	h, err := findHeader(from, columns)
	if err != nil {
		return nil, err
	}
	return &Reader{source: from, header: h}, nil
}

// detectSeparator picks the one under which the header reads best.
func detectSeparator(head []byte, columns []Column) byte {
	var best header
	choice := separators[0]
	for _, separator := range []byte(separators) {
		// What went wrong shows when the file is read with the separator chosen.
		h, _ := findHeader(&csvSource{in: bufio.NewReader(bytes.NewReader(head)), separator: separator}, columns)
		if cmp.Or(len(h.places)-len(best.places), len(h.cells)-len(best.cells)) > 0 {
			best, choice = h, separator
		}
	}
	return choice
}

// A csvSource reads RFC 4180, and takes a quote within a field as text.
// encoding/csv allows that only together with a quote that never closes, which
// swallows the rows after it, and it puts no limit on a row.
type csvSource struct {
	in        *bufio.Reader
	separator byte
	lines     int // read so far
	field     []byte
	width     int // of the previous row
}

type csvState int

const (
	plain  csvState = iota
	quoted          // between quotes
	closed          // right after a quote that ended, or is the first of a pair
)

func (s *csvSource) next() (Row, error) {
	for {
		row, err := s.record()
		if err != nil || !row.empty() {
			return row, err
		}
	}
}

func (s *csvSource) record() (Row, error) {
	row := Row{Line: s.lines + 1, Cells: make([]Cell, 0, s.width)}
	state, started, fieldLine := plain, false, row.Line
	s.field = s.field[:0]
	for size := 0; ; size++ {
		b, err := s.in.ReadByte()
		switch {
		case errors.Is(err, io.EOF) && state == quoted:
			return Row{}, unclosedQuote(fieldLine)
		case errors.Is(err, io.EOF) && size > 0:
			b = '\n'
		case err != nil:
			return Row{}, err
		case size >= maxRow || len(s.field) > maxCell || len(row.Cells) >= maxColumns:
			return Row{}, tooLong(row.Line)
		}
		if b == '\n' {
			s.lines++
		}
		switch {
		case state == quoted && b == '"':
			state = closed
		case state == quoted:
			s.field = append(s.field, b)
		case b == s.separator, b == '\n':
			row.Cells = append(row.Cells, newCell(string(s.field)))
			if b == '\n' {
				s.width = len(row.Cells)
				return row, nil
			}
			state, started, fieldLine, s.field = plain, false, s.lines+1, s.field[:0]
		case b == '"' && !started:
			state, started = quoted, true
		case b == '"' && state == closed:
			state, s.field = quoted, append(s.field, b)
		case b != ' ' && fieldLine <= s.lines:
			// The quote that seemed to close the field opened one in a later row.
			return Row{}, unclosedQuote(fieldLine)
		default:
			state, started, s.field = plain, started || b != ' ', append(s.field, b)
		}
	}
}

func unclosedQuote(line int) error {
	return fmt.Errorf("line %d has a quote that is never closed; remove it or add the closing one", line)
}

func tooLong(line int) error {
	return fmt.Errorf("line %d is too long: the limits are %d KiB for a cell, and %d MiB and %d cells for a row; check that it is the right file and that its quotes are closed",
		line, maxCell>>10, maxRow>>20, maxColumns)
}

// Package tables reads CSV and xlsx files as people really save them, and
// writes CSV that is safe to open in a spreadsheet.
//
// Name the columns you need, open the file, and range over its rows:
//
//	bsn := tables.Column{Names: []string{"BSN", "burgerservicenummer"}}
//	table, err := tables.Open(path, bsn)
//	...
//	defer table.Close()
//	for row, err := range table.Rows() {
//		...
//		digits, err := row.Get(bsn).Digits(9)
//	}
//
// The content decides the format, not the file's name. Text may be in any
// encoding that package text reads, separated by semicolons, commas, tabs or
// bars, or by what a first line such as "sep=;" says. Of a workbook, the one
// visible sheet that has the columns is read. Titles above the header, empty
// rows and repeats of the header are skipped.
//
// Rows are streamed. Only a workbook's shared strings are held in memory, and
// nothing is ever written to a temporary file. No error repeats a cell.
package tables

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
)

const (
	maxTitleRows = 100
	maxColumns   = 1 << 14 // as in Excel
	maxCell      = 128 << 10
	maxRow       = 1 << 20
	maxWorkbook  = 256 << 20 // of a workbook that comes as a stream
)

// A Reader is a table whose header has been found.
type Reader struct {
	source source
	header header
	file   *os.File
}

// A source yields rows as the file has them, until [io.EOF].
type source interface {
	next() (Row, error)
}

// A Row is one record below the header.
type Row struct {
	// Line is where the row starts in an editor, or its number in a spreadsheet.
	Line int
	// Cells has one cell for each of [Reader.Header].
	Cells []Cell

	header *header
}

// Get returns the cell of a column, which is empty if the table lacks it.
func (r Row) Get(c Column) Cell {
	if i := r.header.index(c); i >= 0 {
		return r.Cells[i]
	}
	return ""
}

func (r Row) empty() bool { return blank(r.Cells) }

func blank(cells []Cell) bool {
	return !slices.ContainsFunc(cells, func(c Cell) bool { return c != "" })
}

// Open opens a file and finds the header that has the columns: all that are
// not optional, and at least one. Its errors name the file.
func Open(path string, columns ...Column) (*Reader, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	r, err := NewReader(file, columns...)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), file.Close())
	}
	r.file = file
	return r, nil
}

// NewReader is [Open] for a stream. A workbook is read into memory, unless in
// is also an [io.ReaderAt] and an [io.Seeker], as files and uploads are.
func NewReader(in io.Reader, columns ...Column) (*Reader, error) {
	buffered := bufio.NewReader(in)
	start, err := buffered.Peek(8)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch {
	case bytes.HasPrefix(start, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("this is an old Excel file (.xls) or one with a password; save it as .xlsx without a password, or as CSV")
	case bytes.HasPrefix(start, []byte("PK\x03\x04")):
		archive, size, err := randomAccess(in, buffered)
		if err != nil {
			return nil, err
		}
		return openWorkbook(archive, size, columns)
	}
	return openCSV(buffered, columns)
}

func randomAccess(in, buffered io.Reader) (io.ReaderAt, int64, error) {
	if file, ok := in.(interface {
		io.ReaderAt
		io.Seeker
	}); ok {
		if size, err := file.Seek(0, io.SeekEnd); err == nil { // a pipe cannot seek
			return file, size, nil
		}
	}
	all, err := io.ReadAll(io.LimitReader(buffered, maxWorkbook+1))
	if len(all) > maxWorkbook {
		err = fmt.Errorf("the workbook is over %d MiB; save it as CSV", maxWorkbook>>20)
	}
	return bytes.NewReader(all), int64(len(all)), err
}

// Header returns the cells of the header row.
func (r *Reader) Header() []Cell { return r.header.cells }

// Index returns the place of a column in the header, or -1 if the table lacks it.
func (r *Reader) Index(c Column) int { return r.header.index(c) }

// ErrTooManyFields spoils one row and no other.
var ErrTooManyFields = errors.New("put quotes around a field that holds the separator")

// Rows yields the rows below the header, once. An error names its line, and
// ends the sequence unless it is [ErrTooManyFields], whose row has only its Line.
func (r *Reader) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		for {
			row, err := r.next()
			if errors.Is(err, io.EOF) || !yield(row, err) || err != nil && !errors.Is(err, ErrTooManyFields) {
				return
			}
		}
	}
}

func (r *Reader) next() (Row, error) {
	width := len(r.header.cells)
	for {
		row, err := r.source.next()
		if err != nil {
			return Row{}, err
		}
		// In a sheet a note beside the table shifts nothing. In text, a separator too many does.
		if _, text := r.source.(*csvSource); text && len(row.Cells) > width && !blank(row.Cells[width:]) {
			return Row{Line: row.Line}, fmt.Errorf("line %d has %d fields and the header has %d; %w", row.Line, len(row.Cells), width, ErrTooManyFields)
		}
		row.Cells = append(row.Cells, make([]Cell, max(0, width-len(row.Cells)))...)[:width]
		if !row.empty() && !slices.Equal(row.Cells, r.header.cells) {
			row.header = &r.header
			return row, nil
		}
	}
}

// Close closes the file that [Open] opened.
func (r *Reader) Close() error {
	if r.file == nil {
		return nil
	}
	return r.file.Close()
}

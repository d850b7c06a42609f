package tables

import (
	"bufio"
	"io"
	"strings"
	"unicode"
)

// textMark makes a spreadsheet take a cell as text. The reader removes it again.
const textMark = "'"

func looksLikeFormula(s string) bool {
	s = strings.TrimLeftFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) || unicode.IsSpace(r) })
	return strings.IndexAny(s, "=+-@＝＋－＠") == 0
}

// A Writer writes CSV that Dutch spreadsheets open as it is: UTF-8 with a byte
// order mark, semicolons and CRLF. No cell can act as a formula.
type Writer struct{ out *bufio.Writer }

// NewWriter returns a Writer, which must be flushed at the end.
func NewWriter(w io.Writer) *Writer {
	out := bufio.NewWriter(w)
	_, _ = out.WriteString("\ufeff") // a bufio.Writer keeps its first error
	return &Writer{out}
}

// Write writes one row.
func (w *Writer) Write(cells ...string) error {
	fields := make([]string, len(cells))
	for i, cell := range cells {
		if looksLikeFormula(cell) {
			cell = textMark + cell
		}
		if strings.ContainsAny(cell, separators+"\"\r\n") {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		fields[i] = cell
	}
	_, err := w.out.WriteString(strings.Join(fields, ";") + "\r\n")
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

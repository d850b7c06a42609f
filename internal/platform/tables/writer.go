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
	out.WriteString("\ufeff")
	return &Writer{out}
}

// Write writes one row.
func (w *Writer) Write(cells ...string) error {
	for i, cell := range cells {
		if i > 0 {
			w.out.WriteByte(';')
		}
		if looksLikeFormula(cell) {
			cell = textMark + cell
		}
		if strings.ContainsAny(cell, separators+"\"\r\n") {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		w.out.WriteString(cell)
	}
	_, err := w.out.WriteString("\r\n") // a bufio.Writer keeps its first error
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

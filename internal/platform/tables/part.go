package tables

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
)

var errCellTooLong = fmt.Errorf("the workbook has a cell of over %d KiB; check that it is the right file", maxCell>>10)

// A part is one XML file of a workbook. It is read as raw tokens of bounded
// size, so that neither nesting nor a long text can take up memory.
type part struct {
	decoder *xml.Decoder
	budget  *io.LimitedReader
	depth   int
}

func (b *workbook) open(name string) (*part, error) {
	file, err := b.archive.Open(name) // holds nothing that needs closing
	if err != nil {
		return nil, damaged(err)
	}
	budget := &io.LimitedReader{R: file}
	return &part{decoder: xml.NewDecoder(bufio.NewReaderSize(budget, 32<<10)), budget: budget}, nil
}

func (p *part) token() (xml.Token, error) {
	p.budget.N = maxRow
	token, err := p.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		p.depth++
	case xml.EndElement:
		p.depth--
	}
	switch {
	case p.budget.N == 0:
		return nil, errCellTooLong
	case err == nil, errors.Is(err, io.EOF) && p.depth == 0:
		return token, err
	case errors.Is(err, io.EOF), errors.As(err, new(*xml.SyntaxError)): // which may quote the text
		return nil, damaged(errors.New("malformed XML"))
	}
	return nil, damaged(err)
}

func (p *part) nextElement() (xml.StartElement, error) {
	for {
		token, err := p.token()
		if e, ok := token.(xml.StartElement); ok || err != nil {
			return e, err
		}
	}
}

// escapedCharacter is how a string holds what XML cannot (clause 22.9.2.19).
var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// appendText reads to the end of a cell or shared string, and appends its value.
// That leaves out a formula and a phonetic hint.
func (p *part) appendText(to []byte, element string) ([]byte, error) {
	start, inValue, inHint := len(to), false, false
	for len(to)-start <= maxCell {
		token, err := p.token()
		if err != nil {
			return to, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			inValue = token.Name.Local == "v" || token.Name.Local == "t"
			inHint = inHint || token.Name.Local == "rPh"
		case xml.CharData:
			if inValue && !inHint {
				to = append(to, token...)
			}
		case xml.EndElement:
			inValue, inHint = false, inHint && token.Name.Local != "rPh"
			if token.Name.Local == element {
				return append(to[:start], escapedCharacter.ReplaceAllFunc(to[start:], unescape)...), nil
			}
		}
	}
	return to, errCellTooLong
}

func unescape(escaped []byte) []byte {
	code, _ := strconv.ParseUint(string(escaped[2:6]), 16, 16) // matched as hexadecimal
	return []byte(string(rune(code)))
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

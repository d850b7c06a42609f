package tables

import (
	"encoding/xml"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"
)

// A sheet is the source of a worksheet's rows.
type sheet struct {
	book *workbook
	part *part
	line int
	text []byte
}

func (s *sheet) next() (Row, error) {
	for {
		e, err := s.part.nextElement()
		if err != nil {
			return Row{}, err
		}
		if e.Name.Local != "row" {
			continue
		}
		s.line++
		if n, err := strconv.Atoi(attribute(e, "r")); err == nil {
			s.line = n
		}
		if row, err := s.row(); err != nil || !row.empty() {
			return row, err
		}
	}
}

func (s *sheet) row() (Row, error) {
	row := Row{Line: s.line}
	for size, column := 0, -1; ; {
		token, err := s.part.token()
		if err != nil {
			return Row{}, err
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "row" {
			return row, nil
		}
		e, ok := token.(xml.StartElement)
		if !ok || e.Name.Local != "c" {
			continue
		}
		cell, err := s.cell(e)
		if err != nil {
			return Row{}, err
		}
		column, size = columnOf(attribute(e, "r"), column+1), size+len(cell)
		switch {
		case column >= maxColumns || size > maxRow:
			return Row{}, tooLong(s.line)
		case column < len(row.Cells):
			return Row{}, damaged(errors.New("cells out of order"))
		case cell != "":
			row.Cells = append(append(row.Cells, make([]Cell, column-len(row.Cells))...), cell)
		}
	}
}

// columnOf returns 0 for the reference A1, and 27 for AB1.
func columnOf(reference string, otherwise int) int {
	column := 0
	for _, letter := range reference {
		if letter < 'A' || letter > 'Z' || column > maxColumns {
			break
		}
		column = 26*column + int(letter-'A') + 1
	}
	if column == 0 {
		return otherwise
	}
	return column - 1
}

func (s *sheet) cell(e xml.StartElement) (_ Cell, err error) {
	if s.text, err = s.part.appendText(s.text[:0], "c"); err != nil || len(s.text) == 0 {
		return "", err
	}
	value := string(s.text)
	switch attribute(e, "t") {
	case "s":
		value, err = s.book.sharedString(value)
	case "b":
		value = strings.ToUpper(strconv.FormatBool(value == "1"))
	case "", "n":
		style, _ := strconv.Atoi(attribute(e, "s")) // none is style 0
		value = s.book.number(value, style)
	}
	return newCell(value), err
}

// A spreadsheet keeps 15 digits of a number.
const (
	precision = 15
	inexact   = 1e15
)

const lastDay = 2958465 // 9999-12-31

func (b *workbook) number(value string, style int) string {
	n, err := strconv.ParseFloat(value, 64)
	switch {
	case err != nil:
		return value
	case style >= 0 && style < len(b.dateStyle) && b.dateStyle[style] && n >= 0 && n <= lastDay:
		return b.date(n)
	case math.Abs(n) >= inexact:
		return strconv.FormatFloat(n, 'E', precision-1, 64)
	case n == math.Trunc(n):
		return strconv.FormatInt(int64(n), 10)
	}
	return strconv.FormatFloat(n, 'G', precision, 64)
}

// date converts a serial day number (clause 18.17.4).
func (b *workbook) date(serial float64) string {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.date1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if serial < 60 { // day 60 is 29 February 1900, which never was
		serial++
	}
	moment := time.Unix(epoch.Unix()+int64(math.Round(serial*24*60*60)), 0).UTC()
	return strings.TrimSuffix(moment.Format(time.DateTime), " 00:00:00")
}

package tables

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"strconv"
	"strings"
)

const (
	maxUnzipped      = 4 << 30
	maxSharedStrings = 256 << 20 // in memory, their index included
	maxSmallPart     = 32 << 20  // the styles, or the list of sheets
)

// A workbook is an xlsx file (ECMA-376 part 1, clause 18). excelize is not used
// to read it, because that unpacks a large sheet into a temporary file.
type workbook struct {
	archive   *zip.Reader
	sheets    []sheetEntry
	date1904  bool
	dateStyle []bool
	shared    []byte   // the shared strings, end to end
	ends      []uint32 // of each of them
}

type sheetEntry struct{ name, path string }

func openWorkbook(file io.ReaderAt, size int64, columns []Column) (*Reader, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, damaged(err)
	}
	book := &workbook{archive: archive}
	if err := book.load(); err != nil {
		return nil, err
	}
	var found *Reader
	var foundIn string
	var nearest header
	for _, entry := range book.sheets {
		part, err := book.open(entry.path)
		if err != nil {
			return nil, err
		}
		from := &sheet{book: book, part: part}
		switch h, err := findHeader(from, columns); {
		case errors.Is(err, ErrNoHeader):
			if len(h.places) > len(nearest.places) {
				nearest = h
			}
		case err != nil:
			return nil, err
		case found != nil:
			return nil, fmt.Errorf("the sheets %q and %q both have the columns; save the one you mean as a file of its own", foundIn, entry.name)
		default:
			found, foundIn = &Reader{source: from, header: h}, entry.name
		}
	}
	if found == nil {
		return nil, nearest.lack(columns)
	}
	return found, nil
}

func (b *workbook) load() error {
	if _, err := fs.Stat(b.archive, "xl/workbook.xml"); err != nil {
		if _, err := fs.Stat(b.archive, "content.xml"); err == nil {
			return errors.New("this is an OpenDocument file (.ods); save it as .xlsx or as CSV")
		}
		return errors.New("this is a zip archive and not an .xlsx workbook; unpack it, or save the table as .xlsx or as CSV")
	}
	// Package zip fails a file that turns out longer than it claims to be.
	var unzipped uint64
	for _, f := range b.archive.File {
		if unzipped += min(f.UncompressedSize64, maxUnzipped+1); unzipped > maxUnzipped {
			return fmt.Errorf("the workbook unpacks to over %d GiB; save it as CSV", maxUnzipped>>30)
		}
	}
	targets, kinds := map[string]string{}, map[string]string{}
	err := b.elements("xl/_rels/workbook.xml.rels", func(e xml.StartElement) {
		target := attribute(e, "Target")
		if !path.IsAbs(target) {
			target = path.Join("/xl", target)
		}
		targets[attribute(e, "Id")], kinds[path.Base(attribute(e, "Type"))] = target[1:], target[1:]
	})
	if err != nil {
		return err
	}
	err = b.elements("xl/workbook.xml", func(e xml.StartElement) {
		switch state := attribute(e, "state"); {
		case e.Name.Local == "workbookPr" && attribute(e, "date1904") != "":
			b.date1904, _ = strconv.ParseBool(attribute(e, "date1904"))
		case e.Name.Local == "sheet" && (state == "" || state == "visible"):
			id := attribute(e, "id")
			b.sheets = append(b.sheets, sheetEntry{attribute(e, "name"), targets[id]})
			delete(targets, id)
		}
	})
	if name := kinds["styles"]; err == nil && name != "" {
		err = b.loadStyles(name)
	}
	if name := kinds["sharedStrings"]; err == nil && name != "" {
		err = b.loadSharedStrings(name)
	}
	return err
}

var (
	formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
	builtInDates   = regexp.MustCompile(`^(1[4-7]|22)$`) // clause 18.8.30
)

func (b *workbook) loadStyles(name string) error {
	isDate, section := map[string]bool{}, ""
	return b.elements(name, func(e xml.StartElement) {
		switch id := attribute(e, "numFmtId"); {
		case e.Name.Local == "cellXfs", e.Name.Local == "cellStyleXfs":
			section = e.Name.Local
		case e.Name.Local == "numFmt":
			isDate[id] = strings.ContainsAny(formatLiterals.ReplaceAllString(attribute(e, "formatCode"), ""), "dDyY")
		case e.Name.Local == "xf" && section == "cellXfs":
			b.dateStyle = append(b.dateStyle, isDate[id] || builtInDates.MatchString(id))
		}
	})
}

func (b *workbook) loadSharedStrings(name string) error {
	part, err := b.open(name)
	for err == nil {
		var e xml.StartElement
		if e, err = part.nextElement(); err != nil || e.Name.Local != "si" {
			continue
		}
		b.shared, err = part.appendText(b.shared, "si")
		b.ends = append(b.ends, uint32(len(b.shared)))
		if len(b.shared)+4*len(b.ends) > maxSharedStrings {
			return fmt.Errorf("the workbook has over %d MiB of text; save it as CSV", maxSharedStrings>>20)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (b *workbook) sharedString(index string) (string, error) {
	i, err := strconv.Atoi(index)
	if err != nil || i < 0 || i >= len(b.ends) {
		return "", damaged(errors.New("a cell refers to text that is missing"))
	}
	if i == 0 {
		return string(b.shared[:b.ends[0]]), nil
	}
	return string(b.shared[b.ends[i-1]:b.ends[i]]), nil
}

// elements visits the start tags of a small part.
func (b *workbook) elements(name string, visit func(xml.StartElement)) error {
	part, err := b.open(name)
	if err != nil {
		return err
	}
	for part.decoder.InputOffset() < maxSmallPart {
		e, err := part.nextElement()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		visit(e)
	}
	return fmt.Errorf("the workbook has over %d MiB of styles or names; save it as CSV", maxSmallPart>>20)
}

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged (%v); save it again", cause) //nolint:errorlint // a wrapped io.EOF would pass for the end of the table
}

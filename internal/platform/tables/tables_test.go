package tables

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/xuri/excelize/v2"
)

var (
	number = Column{Names: []string{"BSN", "burgerservicenummer"}}
	name   = Column{Names: []string{"naam", "name"}, Optional: true}
)

// read gives each row as line:number:name.
func read(in io.Reader) (string, error) {
	table, err := NewReader(in, number, name)
	if err != nil {
		return "", err
	}
	var rows []string
	for row, err := range table.Rows() {
		if err != nil {
			return "", err
		}
		rows = append(rows, fmt.Sprintf("%d:%s:%s", row.Line, row.Get(number), row.Get(name)))
	}
	return strings.Join(rows, " "), nil
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// xlsx has excelize write a workbook, each sheet from row 1.
func xlsx(t testing.TB, sheets ...[][]any) string {
	book := excelize.NewFile()
	for i, rows := range sheets {
		title := fmt.Sprint("Sheet", i+1)
		_, err := book.NewSheet(title)
		must(t, err)
		for j, row := range rows {
			must(t, book.SetSheetRow(title, fmt.Sprint("A", j+1), &row))
		}
	}
	file, err := book.WriteToBuffer()
	must(t, err)
	return file.String()
}

func zipped(t testing.TB, namesAndTexts ...string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for pair := range slices.Chunk(namesAndTexts, 2) {
		w, err := archive.Create(pair[0])
		must(t, err)
		_, err = io.WriteString(w, pair[1])
		must(t, err)
	}
	must(t, archive.Close())
	return file.String()
}

// rawSheet is a workbook of 1904 dates, with the header BSN and then rest.
func rawSheet(t testing.TB, rest string) string {
	return zipped(t,
		"xl/workbook.xml", `<workbook><workbookPr date1904="1"/><sheet name="old" state="hidden" r:id="b"/><sheet name="s" r:id="a"/></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships><Relationship Id="a" Target="/xl/s.xml"/><Relationship Type="x/styles" Target="f.xml"/></Relationships>`,
		"xl/f.xml", `<s><numFmt numFmtId="170" formatCode="dd\-mm\-yyyy"/><numFmt numFmtId="171" formatCode="[Red]0&quot; days&quot;"/>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="170"/><xf numFmtId="171"/></cellXfs></s>`,
		"xl/s.xml", `<x:sheetData><x:row><x:c t="inlineStr"><is><t>BSN</t></is></x:c></x:row>`+rest)
}

func TestRead(t *testing.T) {
	for _, c := range []struct{ name, file, want string }{
		{"semicolons", "BSN;naam\n1;Zoë\n", "2:1:Zoë"},
		{"commas, no last line end", "naam,bsn\na;b,1", "2:1:a;b"},
		{"tabs in UTF-16", "\xff\xfeb\x00s\x00n\x00\t\x00x\x00\r\x00\n\x001\x00\t\x002\x00", "2:1:"},
		{"bars in Windows-1252", "bsn|naam\r\n1|Zo\xeb\r\n", "2:1:Zoë"},
		{"declared separator", "\ufeffsep=:\r\nbsn:naam\r\n1:a,b\r\n", "3:1:a,b"},
		{"titles and empty rows", "Groep 8, 2026;\n\n Burger-service nummer ;NAME\n;\n1;a\n\n2;b\n;\n", "5:1:a 7:2:b"},
		{"the first name wins", "burgerservicenummer;bsn\n1;2\n", "2:2:"},
		{"quotes", "\"bsn\", \"naam\"\n1, \"a \"\"b\"\",\nc\"\n2,5\" disk\n", "2:1:a \"b\",\nc 4:2:5\" disk"},
		{"short and padded rows", "bsn;naam\n1\n2;b;;\n", "2:1: 3:2:b"},
		{"two files joined", "bsn\n1\n\ufeffbsn\n2\n", "2:1: 4:2:"},
		{"one column with a decimal comma", "bsn\n1,2E+8\n", "2:1,2E+8:"},
		{"workbook", xlsx(t, [][]any{{"notes"}}, [][]any{{"title"}, {}, {nil, "BSN", "naam"}, {nil, 63138219, " Zoë ", "aside"}, {}, {nil, 1.2e8, true}}),
			"4:63138219:Zoë 6:120000000:TRUE"},
		{"workbook dates", xlsx(t, [][]any{{"bsn", "naam"}, {time.Date(2012, 2, 29, 0, 0, 0, 0, time.UTC), time.Date(1950, 1, 2, 13, 14, 15, 0, time.UTC)}}),
			"2:2012-02-29:1950-01-02 13:14:15"},
		{"workbook of another program", rawSheet(t, `<row><c s="1"><v>1</v></c></row><row r="9"><c s="2"><f>1+1</f><v>2</v></c></row>
			<row><c t="inlineStr"><is><r><t>a_x0042_</t></r><r><t>c</t></r><rPh><t>no</t></rPh></is></c></row>
			<row><c><v>1.0000000123456789E+19</v></c></row></x:sheetData>`), "2:1904-01-02: 9:2: 10:aBc: 11:1.00000001234568E+19:"},
	} {
		for _, in := range []io.Reader{strings.NewReader(c.file), iotest.OneByteReader(strings.NewReader(c.file))} {
			if got, err := read(in); got != c.want || err != nil {
				t.Errorf("%s: got %q, %v; want %q", c.name, got, err, c.want)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: maxUnzipped + 1})
	must(t, err)
	must(t, archive.Close())

	for _, c := range []struct{ file, want string }{
		{"", "the file is empty"},
		{"naam;klas\n999990019;b\n", `no header row with a column "BSN" (also: burgerservicenummer);`},
		{"bsn;BSN\n", `line 1 has two columns named "BSN"`},
		{"naam,bsn\nVries, de,999990019\n", "line 2 has 3 fields and the header has 2"},
		{"bsn;naam\n1;\"a\n2;b\n", "line 2 has a quote that is never closed"},
		{"bsn;naam\n1;\"a\n2;\"b\"\n", "line 2 has a quote that is never closed"},
		{"bsn\n" + strings.Repeat("9", maxCell+1) + "\n", "line 2 is too long"},
		{"bsn\n" + strings.Repeat(";", maxColumns+1), "line 2 is too long"},
		{"%PDF-1.7 and then some text\x00", "not a text file"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "(.xls)"},
		{zipped(t, "content.xml", ""), "(.ods)"},
		{zipped(t, "pupils.csv", ""), "unpack it"},
		{bomb.String(), "unpacks to over 4 GiB"},
		{xlsx(t, [][]any{{"bsn"}})[:900], "damaged"},
		{xlsx(t, [][]any{{"naam"}}), `no header row with a column "BSN"`},
		{xlsx(t, [][]any{{"bsn"}}, [][]any{{"bsn"}}), `"Sheet1" and "Sheet2" both`},
		{rawSheet(t, `<row><c><v>1</v></c></row>`), "damaged"},
		{rawSheet(t, `<row><c><v>&999990019;</v></c></row>`), "damaged"},
		{rawSheet(t, `<row><c t="s"><v>7</v></c></row>`), "text that is missing"},
		{rawSheet(t, `<row><c r="ZZZZ2"><v>7</v></c></row>`), "line 2 is too long"},
		{rawSheet(t, `<row><c><v>`+strings.Repeat("9", 2*maxRow)), "a cell of over 128 KiB"},
	} {
		_, err := read(strings.NewReader(c.file))
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "999990019") {
			t.Errorf("%.40q: got %v, want %q", c.file, err, c.want)
		}
	}
}

func TestWriter(t *testing.T) {
	var file bytes.Buffer
	w := NewWriter(&file)
	must(t, w.Write("bsn", "naam"))
	must(t, w.Write("=1+1", `a;"b"`))
	must(t, w.Write("\t@x", "'t Hart"))
	must(t, w.Flush())
	if want := "\ufeffbsn;naam\r\n'=1+1;\"a;\"\"b\"\"\"\r\n\"'\t@x\";'t Hart\r\n"; file.String() != want {
		t.Errorf("wrote %q, want %q", &file, want)
	}
	if got, err := read(&file); got != "2:=1+1:a;\"b\" 3:\t@x:'t Hart" {
		t.Errorf("read back %q, %v", got, err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("t\nbsn;naam\n1,0;\"a\"\"\n\"\n", `<row r="2"><c r="A2" s="1"><v>1.5</v></c></row></x:sheetData>`)
	f.Fuzz(func(t *testing.T, text, sheet string) {
		for _, file := range []string{text, rawSheet(t, sheet)} {
			table, err := NewReader(strings.NewReader(file), number, name)
			if err != nil {
				continue
			}
			for row, err := range table.Rows() {
				if err != nil {
					break
				}
				if len(row.Cells) != len(table.Header()) {
					t.Fatalf("%d cells under a header of %d", len(row.Cells), len(table.Header()))
				}
				if digits, err := row.Get(number).Digits(9); err == nil && (len(digits) != 9 || !allDigits(digits)) {
					t.Fatalf("%q read as %q", row.Get(number), digits)
				}
			}
		}
	})
}

func BenchmarkMillionRows(b *testing.B) {
	const rows = 1_000_000
	for format, file := range map[string]string{
		"csv":  "bsn;naam\n" + strings.Repeat("999990019;Test\n", rows),
		"xlsx": rawSheet(b, strings.Repeat(`<row><c><v>999990019</v></c></row>`, rows)+"</x:sheetData>"),
	} {
		b.Run(format, func(b *testing.B) {
			for b.Loop() {
				table, err := NewReader(strings.NewReader(file), number)
				must(b, err)
				for _, err := range table.Rows() {
					if err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}

package registry

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/tables"
	"github.com/sluier-eid/sluier/polymorph"
)

// nthBSN returns distinct valid numbers, scattered over 80 parts.
func nthBSN(n int) string {
	for i := 0; ; i++ {
		digits := fmt.Sprintf("9%06d%02d", n*7919%800_000, i)
		if _, err := polymorph.ParseBSN(digits); err == nil {
			return digits
		}
	}
}

func crowd(size int) io.Reader {
	file := bytes.NewBufferString(header)
	for i := range size {
		fmt.Fprintf(file, "%s;Proef Persoon;1980-01-01;Proefweg;%d;9999ZZ;Nergens\n", nthBSN(i), 1+i%999)
	}
	return file
}

func (f fixture) describe(bsn string) string {
	e := must(f.Extract(f.t.Context(), must(polymorph.ParseBSN(bsn))))
	return fmt.Sprint(e.Name, "|", e.Born, "|", strings.Join(e.Address, "|"))
}

func (f fixture) count(table string) int {
	return must(store.Column[int](f.db.Row(f.t.Context(), "SELECT count(*) FROM "+table)))
}

func TestRowsAsPeopleWriteThem(t *testing.T) {
	f := open(t)
	for file, want := range map[string]string{
		header + "12345672;A  B;14 maart 1985;Weg;12a;1234ab;Ergens":                 "A B|1985-03-14|Weg 12 a|1234 AB  ERGENS",
		header + "0123.45.672;A;00/03/1985;Weg;12-3;1234 AB;Ergens":                  "A|1985-03-00|Weg 12-3|1234 AB  ERGENS",
		header + "12345672.0;Chloe\u0301;1985-03-14 00:00:00;Weg;12.0;1234AB;Ergens": "Chloé|1985-03-14|Weg 12|1234 AB  ERGENS",
		header + "12345672;A;1985-03-14;Weg;1.2E+01;1234AB;Ergens":                   "A|1985-03-14|Weg 12|1234 AB  ERGENS",
		header + "12345672;A;3/14/1985;Weg;012 bis;1234AB;Ergens":                    "A|1985-03-14|Weg 12 bis|1234 AB  ERGENS",
		"Burgerservicenummer,Voornamen,Tussenvoegsel,Naam,Geboortedatum,Straatnaam,Huisnr.,Huisletter,Toevoeging,Postcode,Plaats\n" +
			"12345672,Jan,de,Proef,19700000,Weg,1,B,hs,1234AB,Ergens": "Jan de Proef|1970-00-00|Weg 1 B hs|1234 AB  ERGENS",
	} {
		f.load(file)
		if got := f.describe("012345672"); got != want {
			t.Errorf("%s\ngot %s", file, got)
		}
	}
}

func TestWorkbookWithNumbersAndDates(t *testing.T) {
	f, book := open(t), excelize.NewFile()
	err := errors.Join(
		book.SetSheetRow("Sheet1", "A1", &[]any{"Inwoners"}),
		book.SetSheetRow("Sheet1", "A3", &[]any{"BSN", "Naam", "Geboortedatum", "Straat", "Huisnummer", "Postcode", "Woonplaats"}),
		book.SetSheetRow("Sheet1", "A4", &[]any{12345672, "A", time.Date(1985, 3, 4, 0, 0, 0, 0, time.UTC), "Weg", 7, "1234ab", "Ergens"}))
	if err != nil {
		t.Fatal(err)
	}
	f.load(must(book.WriteToBuffer()).String())
	if got := f.describe("012345672"); got != "A|1985-03-04|Weg 7|1234 AB  ERGENS" {
		t.Error(got)
	}
}

func TestABadRowIsReportedByLineAndChangesNothing(t *testing.T) {
	f := open(t)
	for row, want := range map[string]string{
		"999990018;A;1985-03-14;Weg;1;1234AB;X":        "11-proof",
		"1.0E+9;A;1985-03-14;Weg;1;1234AB;X":           "rounded",
		"12;A;1985-03-14;Weg;1;1234AB;X":               "too few digits",
		stranger + ";A;1985-03-14;Weg;1;1234AB;X":      "an earlier line",
		anna + ";;1985-03-14;Weg;1;1234AB;X":           "name: is empty",
		anna + ";Анна;1985-03-14;Weg;1;1234AB;X":       "U+0410",
		anna + ";A;03/04/1985;Weg;1;1234AB;X":          "day or the month first",
		anna + ";A;2985-03-14;Weg;1;1234AB;X":          "future",
		anna + ";A;31-02-1985;Weg;1;1234AB;X":          "no such day",
		anna + ";A;1985-03-14;Weg;12-mrt;1234AB;X":     "made a date",
		"A;" + anna + ";" + anna + ";;" + anna + ";1;": "house number: not a number",
	} {
		var faults string
		_, err := f.Import(t.Context(), Import{
			File:   strings.NewReader(header + stranger + ";A;1985-03-14;Weg;1;1234AB;X\n\n" + row),
			BadRow: func(line int, fault error) { faults += fmt.Sprint(line, " ", fault) },
		})
		if !errors.Is(err, ErrBadRows) || !strings.HasPrefix(faults, "4 ") || !strings.Contains(faults, want) ||
			strings.Contains(faults, "99990") || f.count("persons") != 3 {
			t.Errorf("%s: %s; %v", row, faults, err)
		}
	}
}

func TestAnUpdateKeepsWhatTheFileIsSilentOn(t *testing.T) {
	f := open(t)
	f.load("BSN;opt-out\n" + anna + ";x\n")
	got := f.load("BSN;straat;huisnummer;postcode;woonplaats;overlijdensdatum\n" +
		anna + ";Laan;5;1234AB;Elders;\n" + bram + ";;;;;1-2-2026\n" + chloe + ";Proefweg;3;9999ZZ;Nergens;\n")
	if got != (ImportResult{Good: 3, Changed: 2, Unchanged: 1, Deaths: 1}) {
		t.Errorf("%+v", got)
	}
	if got := f.describe(anna); got != "Anna Voorbeeld|1985-03-14|Laan 5|1234 AB  ELDERS" || f.ask(right).Verdict != api.ApplicantRefused {
		t.Error(got)
	}
	f.load("BSN;overleden\n" + bram + ";ja\n")
	f.load("BSN;overleden\n" + bram + ";nee\n")
	deaths := must(f.Deaths(t.Context(), api.DeathQuery{}))
	if len(deaths) != 2 || deaths[0].Retracted || !deaths[1].Retracted || len(must(f.Deaths(t.Context(), api.DeathQuery{After: deaths[1].Position}))) != 0 {
		t.Errorf("%d notices", len(deaths))
	}
}

func TestAnInterruptedImportIsAllOrNothing(t *testing.T) {
	for name, tc := range map[string]struct {
		stop func(ImportResult) bool
		want int
	}{
		"while checking": {func(r ImportResult) bool { return r.Good == 1000 }, 3},
		"while storing":  {func(r ImportResult) bool { return r.Stored() > 100 }, 1203},
	} {
		f := open(t)
		ctx, cancel := context.WithCancel(t.Context())
		_, err := f.Import(ctx, Import{File: crowd(1200), Progress: func(r ImportResult) {
			f.clock.Advance(lease / 3) // has it write what it has read
			if tc.stop(r) {
				cancel()
			}
		}})
		if cancel(); !errors.Is(err, context.Canceled) || f.count("persons") > 200 {
			t.Fatalf("%s: %v", name, err)
		}
		if err := f.home.RunOnce(t.Context()); err != nil || f.count("persons") != tc.want || f.count("staged") != 0 {
			t.Errorf("%s: %d persons, %v", name, f.count("persons"), err)
		}
	}
}

func TestOneImportAtATime(t *testing.T) {
	f, ctx := open(t), t.Context()
	killed := must(f.takeStage(ctx))
	killed.add(change{bsn: anna, optedOut: yes})
	if err := killed.write(ctx, func(tx *store.Tx) error { return killed.flush(ctx, tx) }); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Import(ctx, Import{File: crowd(1)}); !errors.Is(err, errImportBusy) {
		t.Fatal(err)
	}
	f.clock.Advance(lease)
	f.load(header + stranger + ";A;1985-03-14;Weg;1;1234AB;X")
	if killed.accept(ctx) == nil || f.ask(right).Verdict != api.ApplicantAdmitted {
		t.Error("the import that lost its turn still had an effect")
	}
}

func FuzzRow(f *testing.F) {
	f.Add(everyone)
	f.Add("BSN,overleden,name\n" + anna + ",x,\"a\tb\nc\"")
	f.Fuzz(func(t *testing.T, file string) {
		table, err := tables.NewReader(strings.NewReader(file), columns...)
		if err != nil {
			return
		}
		l, _ := layoutOf(table)
		for row, err := range table.Rows() {
			if err != nil {
				return
			}
			if c, fault := l.read(row, "2026-01-01"); fault == nil {
				line := string(c.appendTo(nil))
				if again, err := changeOf(line); err != nil || again != c || strings.Count(line, "\n") != 1 {
					t.Errorf("line %d does not survive the stage", row.Line)
				}
			}
		}
	})
}

func BenchmarkImport(b *testing.B) {
	const rows = 50_000
	file := string(must(io.ReadAll(crowd(rows))))
	for b.Loop() {
		open(b).load(file)
	}
	b.ReportMetric(float64(b.N*rows)/b.Elapsed().Seconds(), "rows/s")
}

func TestASeparatorTooManySpoilsOneRow(t *testing.T) {
	f := open(t)
	file := header + "12345672;A;B;1985-03-14;Weg;1;1234AB;Ergens\n123456782;C;1985-03-14;Weg;2;1234AB;Ergens\n"
	var lines []int
	result, err := f.Import(t.Context(), Import{File: strings.NewReader(file), SkipBad: true, BadRow: func(line int, _ error) { lines = append(lines, line) }})
	if err != nil || result.Good != 1 || len(lines) != 1 || lines[0] != 2 {
		t.Fatalf("%+v, bad lines %v, %v", result, lines, err)
	}
	if got := f.describe("123456782"); got != "C|1985-03-14|Weg 2|1234 AB  ERGENS" {
		t.Errorf("the next row reads %s", got)
	}
}

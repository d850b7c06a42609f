package eckid_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

func readDUO(t *testing.T, content string) (eckid.Register, error) {
	path := filepath.Join(t.TempDir(), "duo.csv")
	expect(t, "write", os.WriteFile(path, []byte(content), 0o600), nil)
	return eckid.ReadDUO([]string{path}, func(string) {})
}

func TestDUOAsPublished(t *testing.T) {
	s, _ := start(t, eckid.Config{})
	var paths []string
	for _, name := range []string{"boards-vo-2023", "locations-vo-2022", "locations-po-2026"} {
		paths = append(paths, testpeer.Vectors(t, "eckid/duo-"+name+".csv"))
	}
	register := ok(eckid.ReadDUO(paths, func(note string) { t.Error(note) }))
	if sum := ok(s.Import(t.Context(), eckid.Import{Register: register, AcceptTerms: true})); sum != (eckid.ImportSummary{Added: 80 + 194, Absent: 2}) {
		t.Errorf("summary %+v", sum)
	}
	for brin, want := range map[eck.BRIN]string{"19HY": "10028 Gemeente Ameland", "12TB": "61751 "} {
		expect(t, string(brin), errOf(s.Client(brin).Ping(t.Context())), nil)
		if b := ok(s.Boards(t.Context(), api.EckBoardQuery{Text: strings.ToLower(string(brin))})).Boards; len(b) != 1 || string(b[0].Number)+" "+b[0].Name != want {
			t.Errorf("%s is under %+v, want %s", brin, b, want)
		}
	}
	listed := 0
	for query := (api.EckBoardQuery{}); listed == 0 || query.After != ""; {
		page := ok(s.Boards(t.Context(), query))
		listed, query.After = listed+len(page.Boards), page.Next
	}
	if listed != len(register.Boards)+2 {
		t.Errorf("the pages list %d boards of %d", listed, len(register.Boards)+2)
	}
	if found := ok(s.Boards(t.Context(), api.EckBoardQuery{Text: "%"})); len(found.Boards) != 0 {
		t.Error("a percent sign acts as a wildcard")
	}
}

func TestImportSynchronises(t *testing.T) {
	s, c := start(t, eckid.Config{})
	for _, step := range []struct {
		file  string
		prune bool
		sum   eckid.ImportSummary
		ping  error
	}{
		{"Scholen\n\nBrin nummer,Bevoegd gezag nummer\n99aa,123\n", false, eckid.ImportSummary{Moved: 1, Absent: 1, WithoutTerms: 1}, client.ErrNotAllowedCaller},
		{"BEVOEGD GEZAG NUMMER;VESTIGINGSCODE\n99.001;99AA01\n99001;99CC00\nBron: DUO\n", false, eckid.ImportSummary{Added: 1, Moved: 1, Absent: 1}, nil},
		{"BEVOEGD GEZAG NUMMER;BEVOEGD GEZAG NAAM\n99001;Renamed\n", false, eckid.ImportSummary{Absent: 3}, nil},
		{"BEVOEGD GEZAG NUMMER;INSTELLINGSCODE\n99002;99BB\n", true, eckid.ImportSummary{Absent: 2}, client.ErrNotAllowedCaller},
	} {
		if sum := ok(s.Import(t.Context(), eckid.Import{Register: ok(readDUO(t, step.file)), Prune: step.prune})); sum != step.sum {
			t.Errorf("%q: summary %+v, want %+v", step.file, sum, step.sum)
		}
		expect(t, step.file, errOf(c.Ping(t.Context())), step.ping)
	}
	if b := ok(s.Boards(t.Context(), api.EckBoardQuery{Text: "renamed"})).Boards; len(b) != 1 || b[0].TermsAccepted.IsZero() {
		t.Errorf("found %+v", b)
	}
}

func TestDUORefusals(t *testing.T) {
	const header = "BEVOEGD GEZAG NUMMER;INSTELLINGSCODE\n"
	for file, want := range map[string]string{
		"naam;bsn\n":                         `column "BEVOEGD GEZAG NUMMER"`,
		"BEVOEGD GEZAG NUMMER;PLAATS\n1;a\n": "no column INSTELLINGSCODE",
		header:                               "no rows",
		header + "1;99AA\n2;99AA\n":          "line 3: the school 99AA is under board 00002 here and under 00001",
		header + "1;9AA\n":                   "line 2: a BRIN is",
		header + " ;99AA\n":                  "line 2: BEVOEGD GEZAG NUMMER: not a number",
	} {
		if _, err := readDUO(t, file); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
}

func TestConcepts(t *testing.T) {
	s, c := start(t, eckid.Config{})
	ctx := t.Context()
	set := func(id string, withdrawn bool) error {
		return s.SetConcept(ctx, api.EckConceptChange{Concept: api.EckConcept{Kind: api.EckChain, ID: id, Name: "Toetsen <&>\x00", Withdrawn: withdrawn}})
	}
	const added = "00000000-0000-4000-8000-000000000001"
	expect(t, "no UUID", set("tests", false), api.ErrInvalid)
	expect(t, "withdraw the last", set(eck.ChainECK, true), api.ErrInvalid)
	expect(t, "add", set(added, false), nil)
	stamp := ok(c.Stampseudonym(ctx, hpgn(1)))
	if ok(c.ID(ctx, stamp, eck.Vocabulary+added, client.SectorPO)) == ok(c.ID(ctx, stamp, client.ChainECK, client.SectorPO)) {
		t.Error("two chains share an ECK iD")
	}
	expect(t, "withdraw", set(eck.ChainECK, true), nil)
	expect(t, "withdrawn", errOf(c.ID(ctx, stamp, client.ChainECK, client.SectorPO)), client.ErrInvalidChain)
	if chains := ok(c.Chains(ctx)); len(chains) != 1 || chains[0].Name != "Toetsen <&>" || !chains[0].LastEdited.Equal(s.Clock.Now()) {
		t.Errorf("chains %+v", chains)
	}
}

func TestQualificationCountsOnlyTheSuppliersOwnCalls(t *testing.T) {
	s, c := start(t, eckid.Config{Environment: api.EckInQualification})
	const other = "00000099000000002000"
	expect(t, "unknown", errOf(s.Qualification(t.Context(), other)), api.ErrNotFound)
	expect(t, "add", s.SetSupplier(t.Context(), api.EckSupplierChange{Supplier: api.EckSupplier{OIN: other, Name: "Other"}}), nil)
	expect(t, "an error case", errOf(c.Stampseudonym(t.Context(), "")), client.ErrInvalidHPGN)
	for supplier, want := range map[eck.OIN]string{eckidtest.Supplier: "retrieveStampseudonym InvalidHPgnException", other: ""} {
		report, got := ok(s.Qualification(t.Context(), supplier)), ""
		for _, c := range report.Cases {
			if !c.Exercised.IsZero() {
				got += string(c.Operation) + " " + string(c.Fault)
			}
		}
		if got != want || report.Passed {
			t.Errorf("%s exercised %q, passed %t", supplier, got, report.Passed)
		}
	}
	production, _ := start(t, eckid.Config{})
	expect(t, "production", errOf(production.Qualification(t.Context(), eckidtest.Supplier)), api.ErrNotAllowed)
}

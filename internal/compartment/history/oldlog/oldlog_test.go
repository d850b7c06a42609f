package oldlog_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/history/oldlog"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

const oin = "00000001999999999000"

func importer(t testing.TB, s *sandboxtest.Sandbox) oldlog.Import {
	return oldlog.Import{
		Activation: s.Activation, History: s.History, Now: time.Now(), Zone: time.UTC,
		Bad: func(line int, problem error) { t.Errorf("line %d: %v", line, problem) }, Progress: func(oldlog.Counts) {},
	}
}

func historyOf(t *testing.T, s *sandboxtest.Sandbox, digits string) []api.Use {
	bsn, err := polymorph.ParseBSN(digits)
	xt.Check(t, err)
	dep, err := s.Activation.Direct(t.Context(), api.DirectOrder{BSN: bsn, Recipient: api.HistoryParty.OIN})
	xt.Check(t, err)
	uses, err := s.History.List(t.Context(), api.HistoryQuery{Subject: dep})
	xt.Check(t, err)
	return uses
}

// crowdLog returns a log in which people take turns, a minute apart, and their BSNs.
func crowdLog(rows, people int) (log []byte, bsns []string) {
	for n := 999_000_000; len(bsns) < people; n++ {
		if _, err := polymorph.ParseBSN(fmt.Sprint(n)); err == nil {
			bsns = append(bsns, fmt.Sprint(n))
		}
	}
	log = []byte("bsn,time,oin,level\n")
	for i := range rows {
		log = fmt.Appendf(log, "%s,%s,%s,basis\n", bsns[i%people], time.Date(2020, 1, 1, 0, i, 0, 0, time.UTC).Format(time.DateTime), oin)
	}
	return log, bsns
}

func TestAWorkbookReadsLikeItsCSV(t *testing.T) {
	s := sandboxtest.New(t)
	book, at := excelize.NewFile(), time.Date(2024, 7, 1, 14, 30, 15, 0, time.UTC)
	for cell, row := range map[string][]any{
		"A1": {"Oud logboek"},
		"A3": {"Tijdstip", "Burgerservicenummer", "OIN", "Dienstverlener", "Niveau", "Middel"},
		"A4": {at, 63138219, oin, "Súdwest", 20, "SMS"},
		"A5": {at.Add(time.Second), 63138219, oin, "Súdwest", 20, "SMS"},
	} {
		xt.Check(t, book.SetSheetRow("Sheet1", cell, &row))
	}
	file, err := book.WriteToBuffer()
	xt.Check(t, err)
	if counts, err := importer(t, s).Run(t.Context(), file); err != nil || counts != (oldlog.Counts{Added: 2}) {
		t.Fatalf("%+v, %v", counts, err)
	}
	csv := "bsn;time;oin;level;means\n063138219;2024-07-01T16:30:15+02:00;" + oin + ";Midden;sms\n"
	if counts, err := importer(t, s).Run(t.Context(), strings.NewReader(csv)); err != nil || counts != (oldlog.Counts{Known: 1}) {
		t.Errorf("%+v, %v", counts, err)
	}
	want := api.Use{Minute: at.Truncate(time.Minute), Provider: polymorph.MustParseOIN(oin), ProviderName: "Súdwest", Level: assurance.Midden, Means: api.MeansSMS}
	if got := historyOf(t, s, "063138219"); !slices.Equal(got, []api.Use{want, want}) {
		t.Errorf("history has %v", got)
	}
}

func TestABSNInAnyOtherColumnIsABadRow(t *testing.T) {
	s := sandboxtest.New(t)
	columns := []string{"bsn", "time", "oin", "provider", "level", "means"}
	file := strings.Join(columns, ",") + "\n"
	for i := range columns {
		row := []string{"123456782", "2024-07-01 12:00", oin, "Test", "basis", "app"}
		if row[i] = "111222333"; i == 0 {
			row[i] = "111222334"
		}
		file += strings.Join(row, ",") + "\n"
	}
	im := importer(t, s)
	im.Bad = func(line int, problem error) {
		if text := problem.Error(); !strings.HasPrefix(text, columns[line-2]+": ") || strings.Contains(text, "11122233") {
			t.Errorf("line %d: %s", line, text)
		}
	}
	if counts, err := im.Run(t.Context(), strings.NewReader(file)); err != nil || counts != (oldlog.Counts{Bad: 6}) {
		t.Errorf("%+v, %v", counts, err)
	}
}

type countingActivation struct {
	api.Activation
	calls atomic.Int64
}

func (a *countingActivation) Direct(ctx context.Context, order api.DirectOrder) (*polymorph.Message, error) {
	a.calls.Add(1)
	return a.Activation.Direct(ctx, order)
}

// A brokenFile fails where its content ends.
type brokenFile struct{ rest *bytes.Reader }

var errBroken = errors.New("the disk is gone")

func (f brokenFile) Read(p []byte) (int, error) {
	if f.rest.Len() == 0 {
		return 0, errBroken
	}
	return f.rest.Read(p)
}

func TestAnImportResumesAndLeavesNoBSN(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	log, bsns := crowdLog(12000, 50)
	im, activation := importer(t, s), &countingActivation{Activation: s.Activation}
	im.Activation = activation

	first, err := im.Run(ctx, brokenFile{bytes.NewReader(log[:len(log)/2])})
	if !errors.Is(err, errBroken) || first.Added < 5000 {
		t.Fatalf("half a file: %+v, %v", first, err)
	}
	if rest, err := im.Run(ctx, bytes.NewReader(log)); err != nil || rest != (oldlog.Counts{Added: 12000 - first.Added, Known: first.Added}) {
		t.Fatalf("after %+v: %+v, %v", first, rest, err)
	}
	activation.calls.Store(0)
	if again, err := im.Run(ctx, bytes.NewReader(log)); err != nil || again != (oldlog.Counts{Known: 12000}) || activation.calls.Load() != 0 {
		t.Errorf("again: %+v, %v, with %d DEPs", again, err, activation.calls.Load())
	}
	mended := bytes.Replace(log, []byte(bsns[0]), []byte("123456782"), 1)
	if counts, err := im.Run(ctx, bytes.NewReader(mended)); err != nil || counts.Added != 1 {
		t.Errorf("with another BSN in one row: %+v, %v", counts, err)
	}
	if check, err := s.History.Upkeep(s.Audit).Check(ctx); err != nil || check.Logins != 12001 || check.Findings != nil || len(historyOf(t, s, bsns[7])) != 240 {
		t.Errorf("%+v, %v", check, err)
	}
	for _, compartment := range []string{"history", "activation", "keys", "audit"} {
		for name, content := range s.Files(compartment) {
			if slices.ContainsFunc(bsns, func(bsn string) bool { return bytes.Contains(content, []byte(bsn)) }) {
				t.Errorf("%s of %s holds a BSN", name, compartment)
			}
		}
	}
}

func TestAFewPeopleLeaveNoHash(t *testing.T) {
	s := sandboxtest.New(t)
	for want, people := range []int{31, 32} {
		log, _ := crowdLog(100, people)
		_, err := importer(t, s).Run(t.Context(), bytes.NewReader(log))
		xt.Check(t, err)
		var receipts int
		if xt.Check(t, s.Home("history").Store().Row(t.Context(), "SELECT count(*) FROM receipts").Scan(&receipts)); receipts != want {
			t.Errorf("%d people left %d receipts", people, receipts)
		}
	}
}

func BenchmarkImport(b *testing.B) {
	for _, c := range []struct{ rows, people int }{{10_000, 10_000}, {100_000, 5_000}} {
		b.Run(fmt.Sprintf("%d-rows-%d-people", c.rows, c.people), func(b *testing.B) {
			log, _ := crowdLog(c.rows, c.people)
			for b.Loop() {
				b.StopTimer()
				im := importer(b, sandboxtest.New(b))
				b.StartTimer()
				_, err := im.Run(b.Context(), bytes.NewReader(log))
				xt.Check(b, err)
			}
			b.ReportMetric(float64(c.rows*b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
}

func TestASeparatorTooManySpoilsOneRow(t *testing.T) {
	file := "bsn,time,oin,provider,level,means\n"
	for _, name := range []string{"Test, de", "Test"} {
		file += "123456782,2024-07-01 12:00," + oin + "," + name + ",basis,password\n"
	}
	im, bad := importer(t, sandboxtest.New(t)), 0
	im.Bad = func(line int, _ error) { bad = line }
	if counts, err := im.Run(t.Context(), strings.NewReader(file)); err != nil || counts.Added != 1 || bad != 2 {
		t.Errorf("%+v, bad line %d, %v", counts, bad, err)
	}
}

package registry

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/polymorph"
)

func letterTo(bsn, id string) api.Letter {
	return api.Letter{
		ID: id, To: api.Person{BSN: must(polymorph.ParseBSN(bsn))}, Language: pages.English,
		Subject: "Your code", Paragraphs: []string{"Here it is."}, Codes: []api.LetterCode{{Label: "Code", Value: "ABCDFGHJK"}},
	}
}

func (f fixture) post(ids ...string) {
	f.t.Helper()
	for _, id := range ids {
		if err := f.SendLetter(f.t.Context(), letterTo(anna, id)); err != nil {
			f.t.Fatal(err)
		}
	}
}

func TestLettersThatAreRefused(t *testing.T) {
	f := open(t)
	f.load("BSN;overleden\n" + bram + ";ja\n")
	for name, tc := range map[string]struct {
		spoil func(*api.Letter)
		want  error
	}{
		"a stranger":   {func(l *api.Letter) { *l = letterTo(stranger, "1") }, api.ErrNotFound},
		"the dead":     {func(l *api.Letter) { *l = letterTo(bram, "1") }, api.ErrNotAllowed},
		"no one":       {func(l *api.Letter) { l.To = api.Person{} }, api.ErrInvalid},
		"no id":        {func(l *api.Letter) { l.ID = "" }, api.ErrInvalid},
		"in Frisian":   {func(l *api.Letter) { l.Language = "fy" }, api.ErrInvalid},
		"too long":     {func(l *api.Letter) { l.Paragraphs[0] = strings.Repeat("a", maxLetterText) }, api.ErrInvalid},
		"a blank code": {func(l *api.Letter) { l.Codes[0].Value = "" }, api.ErrInvalid},
	} {
		l := letterTo(anna, "1")
		tc.spoil(&l)
		if err := f.SendLetter(t.Context(), l); !errors.Is(err, tc.want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestEachLetterIsExportedOnce(t *testing.T) {
	f, ctx, dir := open(t), t.Context(), t.TempDir()
	f.post("a", "a", "b")
	notAFolder := filepath.Join(dir, "file")
	if err := os.WriteFile(notAFolder, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := f.ExportNext(ctx, notAFolder); err == nil || must(f.Status(ctx)).Waiting != 2 {
		t.Fatalf("a failed export: %v", err)
	}
	f.post("c")
	first, second := must(f.ExportNext(ctx, dir)), must(f.ExportNext(ctx, dir))
	if _, err := f.ExportNext(ctx, dir); first.Letters != 2 || second.Letters != 1 || !errors.Is(err, api.ErrNotFound) || must(f.Status(ctx)).Waiting != 0 {
		t.Fatalf("%+v, %+v, %v", first, second, err)
	}
	index := must(os.ReadFile(filepath.Join(first.Folder, indexFile)))
	file := must(os.ReadFile(filepath.Join(first.Folder, "L00000001.pdf")))
	if want := fmt.Sprintf("L00000001.pdf;1;en;%x", sha256.Sum256(file)); !strings.Contains(string(index), want) {
		t.Errorf("%s is not in %s", want, index)
	}
	if _, err := f.Export(ctx, first.Number, dir); !errors.Is(err, api.ErrExists) {
		t.Errorf("over an earlier export: %v", err)
	}
	again := must(f.Export(ctx, first.Number, t.TempDir()))
	if !bytes.Equal(index, must(os.ReadFile(filepath.Join(again.Folder, indexFile)))) {
		t.Error("a batch differs the second time")
	}
}

func TestABatchOutlivesAKilledExport(t *testing.T) {
	f, ctx := open(t), t.Context()
	f.post("a")
	number := must(f.claimBatch(ctx))
	if _, err := f.ExportNext(ctx, t.TempDir()); !errors.Is(err, api.ErrNotFound) {
		t.Errorf("while another export has the batch: %v", err)
	}
	f.clock.Advance(batchLease)
	if got := must(f.ExportNext(ctx, t.TempDir())); got.Number != number || got.Letters != 1 {
		t.Errorf("%+v", got)
	}
}

func TestLettersGoAfterSixWeeks(t *testing.T) {
	f := open(t)
	f.post("a")
	must(f.ExportNext(t.Context(), t.TempDir()))
	f.post("b")
	for _, step := range []struct {
		wait time.Duration
		want int
	}{{42*24*time.Hour - time.Second, 2}, {time.Second, 0}} {
		f.clock.Advance(step.wait)
		if err := f.home.RunOnce(t.Context()); err != nil || f.count("letters") != step.want {
			t.Errorf("%d letters, want %d; %v", f.count("letters"), step.want, err)
		}
	}
}

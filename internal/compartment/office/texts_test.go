package office_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/sluier-eid/sluier/internal/compartment/office"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

// Some texts show only in rare states, which no flow reaches.
func TestEveryTextExists(t *testing.T) {
	for _, c := range []struct {
		sources, pattern, prefix, dir string
	}{
		{"pages/*.html", `[{(]t "([^"]+)"[})]`, "", "pages"},
		{"*desk/*.go", `(?:Says|Names|Whether)\("(\w+)"`, "field.", "pages"},
		{"foureyes/state.go", `State = "(.+?)"`, "state.", "pages"},
		{"roster/trail.go", `Deed = "(.+?)"`, "deed.", "pages"},
		{"roster/review.go", `Finding = "(.+?)"`, "finding.", "pages"},
		{"../../api/fraud_case.go", `StepKind = "(.+?)"`, "case_step.", "pages"},
		{"../../api/fraud_case.go", `RequestState = "(.+?)"`, "request_state.", "pages"},
		{"../../api/fraud.go", `FraudEventKind = "(.+?)"`, "fraud.", "pages"},
		{"../../api/fraud.go", `FraudRule = "(.+?)"`, "rule.", "pages"},
		{"../../api/*.go", `(?:AccountState|MeansStatus|CardStatus|Validity) = "(.+?)"`, "status.", "pages"},
		{"../../api/eckid.go", `EckLimit = "(.+?)"`, "limit.", "pages"},
		{"upkeep/jobs.go", `Health = "(.+?)"`, "health.", "pages"},
		{"../../api/upkeep.go", `Difference = "(.+?)"`, "difference.", "pages"},
		{"../../api/history.go", `HistoryDamage = "(.+?)"`, "damage.", "pages"},
		{"refusal/refusal.go", `Reason = "(.+?)"`, "", "refusal/texts"},
	} {
		sources := []fs.FS{os.DirFS(".")}
		if c.dir == "pages" {
			sources = append(sources, os.DirFS("../../platform/pages"))
		}
		texts, err := pages.LoadTexts(c.dir, sources...)
		check(t, err)
		names, err := filepath.Glob(c.sources)
		check(t, err)
		found := 0
		for _, name := range names {
			source, err := os.ReadFile(name)
			check(t, err)
			for _, match := range regexp.MustCompile(c.pattern).FindAllSubmatch(source, -1) {
				found++
				if _, err := texts.Get(pages.Dutch, c.prefix+string(match[1])); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
		if found == 0 {
			t.Errorf("%s has nothing like %s", c.sources, c.pattern)
		}
	}
}

func BenchmarkOpen(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		_, err := office.Open(b.Context(), hometest.New(b, "office", hometest.NewClock()), office.Config{Site: new(pages.Site)}, office.Peers{})
		check(b, err)
	}
}

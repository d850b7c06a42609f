package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type privacyState struct {
	Retention []upkeep.Job   `json:"retention,omitempty"`
	Quality   upkeep.Quality `json:"quality"`
}

func (p privacyState) print(out io.Writer, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(out).Encode(p)
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	if len(p.Retention) > 0 {
		printRetention(w, p.Retention)
	}
	if p.Quality.Report == nil {
		fmt.Fprintln(w, "There is no data-quality report yet; 'sluier privacy check' makes one.")
	} else {
		printQuality(w, *p.Quality.Report)
	}
	if !p.Quality.Due.IsZero() {
		fmt.Fprintf(w, "The next report is due at %s.\n", p.Quality.Due.Format(time.RFC3339))
	}
	return w.Flush()
}

func printRetention(w io.Writer, jobs []upkeep.Job) {
	fmt.Fprintln(w, "COMPARTMENT\tJOB\tSTATE\tLAST SUCCESS\tLAST RUN REMOVED\tIN ALL")
	for _, j := range jobs {
		succeeded := "-"
		if !j.Succeeded.IsZero() {
			succeeded = j.Succeeded.Format(time.RFC3339)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n", j.Compartment, j.Name, j.Health, succeeded, rowCounts(j.Removed), rowCounts(j.Total))
	}
	for _, j := range jobs {
		if j.Failure != "" {
			fmt.Fprintf(w, "%s: %s\n", j.Compartment, j.Failure)
		}
	}
	fmt.Fprintln(w)
}

func rowCounts(rows home.Rows) string {
	if len(rows) == 0 {
		return "-"
	}
	var counts []string
	for _, table := range slices.Sorted(maps.Keys(rows)) {
		counts = append(counts, fmt.Sprint(rows[table], " ", table))
	}
	return strings.Join(counts, ", ")
}

func printQuality(w io.Writer, r upkeep.Report) {
	fmt.Fprintf(w, "Data quality at %s\n", r.Ended.Format(time.RFC3339))
	fmt.Fprintf(w, "cards: %d, under way: %d, differences: %d, strays in status: %d, strays in inspection: %d\n",
		r.Cards, r.Underway, r.Differences, r.Strays.Status, r.Strays.Inspection)
	for _, d := range r.Named {
		fmt.Fprintf(w, "  %s\t%s\t%s\tissuer: %s\tcopy: %s\n", d.Card, d.Compartment, d.Kind, d.Want, cmp.Or(d.Has, "-"))
	}
	if more := r.Differences - int64(len(r.Named)); more > 0 {
		fmt.Fprintf(w, "  and %d more\n", more)
	}
	if r.CardsFailure != "" {
		fmt.Fprintln(w, "  not finished:", r.CardsFailure)
	}
	fmt.Fprintf(w, "history: logins: %d, days: %d, findings: %d\n", r.History.Logins, r.History.Days, len(r.History.Findings))
	for _, f := range r.History.Findings {
		fmt.Fprintln(w, " ", describeDamage(f))
	}
	if r.HistoryFailure != "" {
		fmt.Fprintln(w, "  not finished:", r.HistoryFailure)
	}
}

package portal

import (
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

// historyPage is the most that history gives at once.
const historyPage = 1000

var (
	periods  = []int{0, 7, 30, 365} // in days, or all
	pageRows = []int{25, 10, 100, 500}
)

// A selection is how much history the citizen wants to see.
type selection struct {
	Days, Rows int
	page       int
}

// selectionIn takes the first of each list in place of anything that is not on it.
func selectionIn(query url.Values) selection {
	pick := func(name string, from []int) int {
		n, _ := strconv.Atoi(query.Get(name)) // what is no number is on no list, or is its first
		return from[max(slices.Index(from, n), 0)]
	}
	page, _ := strconv.ParseUint(query.Get("page"), 10, 16) // nonsense gives 0, and too much the maximum
	return selection{pick("days", periods), pick("rows", pageRows), max(int(page), 1)}
}

func (s selection) link(page int) string {
	return "?" + url.Values{"days": {strconv.Itoa(s.Days)}, "rows": {strconv.Itoa(s.Rows)}, "page": {strconv.Itoa(page)}}.Encode()
}

func (v *visit) showHistory() (err error) {
	s := selectionIn(v.R.URL.Query())
	query := api.HistoryQuery{Subject: v.at(api.HistoryParty), Skip: (s.page - 1) * s.Rows, Limit: s.Rows + 1}
	if s.Days > 0 {
		query.Since = v.home.Now().Add(-time.Duration(s.Days) * 24 * time.Hour)
	}
	page := struct {
		frame
		selection
		Periods, PageRows []int
		Uses              []api.Use
		Newer, Older      string
	}{frame: v.frame(), selection: s, Periods: periods, PageRows: slices.Sorted(slices.Values(pageRows))}
	if page.Uses, err = v.peers.History.List(v.Context(), query); err != nil {
		return err
	}
	if len(page.Uses) > s.Rows {
		page.Uses, page.Older = page.Uses[:s.Rows], s.link(s.page+1)
	}
	if s.page > 1 {
		page.Newer = s.link(s.page - 1)
	}
	return v.Show("history", page)
}

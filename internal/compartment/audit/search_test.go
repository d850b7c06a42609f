package audit

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

var officer = api.AuditUser{Actor: "staff:officer"}

func at(text string) time.Time {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		panic(err)
	}
	return t
}

// caseFile holds five events around 29 March 2026, a Dutch day of 23 hours.
func caseFile(t *testing.T) (*site, *Log) {
	s := newSite(t)
	s.clock.Set(at("2026-04-01T12:00:00Z"))
	l := s.open(Config{})
	for _, e := range []api.AuditEvent{
		{ID: "a", Time: at("2026-03-28T22:59:59Z"), Actor: "staff:1", Action: api.ActionCreate, Object: "file:1", Project: "P"},
		{ID: "c", Time: at("2026-03-29T21:59:59Z"), Actor: "staff:1", Action: api.ActionDelete, Object: "file:2", Outcome: api.Failure},
		{ID: "b", Time: at("2026-03-28T23:00:00Z"), Actor: "staff:1", Action: api.ActionRead, Object: "file:1", Project: "P"},
		{ID: "d", Time: at("2026-03-29T22:00:00Z"), Actor: "staff:1", Action: api.ActionRead, Object: "file:2"},
		{ID: "e", Time: at("2026-03-29T22:00:00Z"), Actor: "staff:2", Action: api.ActionUpdate, Object: "file:1", Project: "Q"},
	} {
		e.Kind, e.Application = api.KindUserAction, "files"
		if e.Outcome == "" {
			e.Outcome = api.Success
		}
		s.must(l.Record(t.Context(), e))
	}
	return s, l
}

func TestSearch(t *testing.T) {
	s, l := caseFile(t)
	for want, filter := range map[string]api.AuditFilter{
		"":      {Actor: "' OR 1=1 --"},
		"e":     {ID: "e"},
		"ab":    {Project: "P"},
		"bd":    {Action: api.ActionRead},
		"bc":    {Actor: "staff:1", Day: "2026-03-29"},
		"abe":   {Object: "file:1"},
		"c":     {Object: "file:2", Outcome: api.Failure},
		"cde":   {From: at("2026-03-29T00:00:00Z"), Before: at("2026-04-01T00:00:00Z")},
		"abcde": {Kind: api.KindUserAction},
	} {
		for _, limit := range []int{0, 1, 2} {
			for _, newestFirst := range []bool{false, true} {
				var ids []string
				search := api.AuditSearch{Reader: officer, Filter: filter, Limit: limit, NewestFirst: newestFirst}
				for more := true; more; more = search.After != "" {
					page, err := l.Search(t.Context(), search)
					s.must(err)
					for _, r := range page.Records {
						ids = append(ids, r.ID)
					}
					search.After = page.Next
				}
				if newestFirst {
					slices.Reverse(ids)
				}
				if got := strings.Join(ids, ""); got != want {
					t.Errorf("%+v: got %q, want %q", search, got, want)
				}
			}
		}
	}
}

func TestStandardQueriesSeekTheirIndex(t *testing.T) {
	s, l := caseFile(t)
	for want, filter := range map[string]api.AuditFilter{
		"records_id (id=?)":                      {ID: "a", Action: api.ActionRead},
		"records_actor (actor=? AND (time,seq":   {Actor: "a", Action: api.ActionRead, Day: "2026-03-29"},
		"records_object (object=? AND ":          {Object: "a", Project: "P"},
		"records_project (project=? AND ":        {Project: "P", Action: api.ActionRead},
		"records_action (action=? AND (time,seq": {Action: api.ActionRead},
		"records_time ((time,seq":                {},
	} {
		query, args, err := l.pageQuery(api.AuditSearch{Filter: filter}, 10)
		s.must(err)
		plan, err := store.All(t.Context(), l.db, func(row store.Row) (step string, err error) {
			err = row.Scan(new(int), new(int), new(int), &step)
			return step, err
		}, "EXPLAIN QUERY PLAN "+query, args...)
		s.must(err)
		if !strings.Contains(plan[0], want) || len(plan) > 1 && filter.ID == "" {
			t.Errorf("got %q, want only %s", plan, want)
		}
	}
}

func TestSearchRefusals(t *testing.T) {
	s, l := caseFile(t)
	for want, search := range map[string]api.AuditSearch{
		"must be named":         {},
		"action must be":        {Reader: officer, Filter: api.AuditFilter{Action: "peek"}},
		"year-month-day":        {Reader: officer, Filter: api.AuditFilter{Day: "29-03-2026"}},
		"at most 1024 bytes":    {Reader: officer, Filter: api.AuditFilter{Object: strings.Repeat("x", 1025)}},
		"ends before it begins": {Reader: officer, Filter: api.AuditFilter{From: s.clock.Now(), Day: "2026-03-29"}},
		"1 to 1000":             {Reader: officer, Limit: 1001},
		"not a place":           {Reader: officer, After: "?"},
		"outside the period":    {Reader: officer, After: "1-1", Filter: api.AuditFilter{Day: "2026-03-29"}},
	} {
		page, err := l.Search(t.Context(), search)
		if !errors.Is(err, api.ErrInvalid) || !strings.Contains(err.Error(), want) || page.Records != nil {
			t.Errorf("got %v, want %q", err, want)
		}
		if r := s.newest(l, 1)[0]; r.Outcome != api.Failure || !strings.Contains(r.Reason, want) {
			t.Errorf("%s: the refusal is logged as %+v", want, r)
		}
	}
}

func TestAReadIsLoggedOrWithheld(t *testing.T) {
	s, l := caseFile(t)
	_, err := l.Search(t.Context(), api.AuditSearch{Reader: officer, Filter: api.AuditFilter{Object: "person\u00a09999.90.019", Project: "P"}})
	s.must(err)
	r := s.newest(l, 1)[0]
	if want := `object="person\u00a0[bsn]" project=P order=oldest-first`; r.Actor != officer.Actor || r.Action != api.ActionSearch || r.Query != want {
		t.Errorf("got %+v, want the query %s", r, want)
	}
	s.must(l.home.Vault.Delete(checkpointFile))
	if page, err := l.Search(t.Context(), api.AuditSearch{Reader: officer}); err == nil || page.Records != nil {
		t.Errorf("got %d records and %v from a log that cannot be written", len(page.Records), err)
	}
}

func TestTimeline(t *testing.T) {
	_, l := caseFile(t)
	period := api.AuditFilter{Kind: api.KindUserAction, From: at("2026-03-28T12:00:00Z")}
	for _, test := range []struct {
		filter api.AuditFilter
		step   api.AuditStep
		want   string
	}{
		{period, api.StepDay, "1/0 2/1 2/0 0/0 0/0"},
		{period, api.StepMonth, "5/1 0/0"},
		{api.AuditFilter{Day: "2026-03-29"}, api.StepHour, "1/0" + strings.Repeat(" 0/0", 21) + " 1/1"},
		{api.AuditFilter{}, api.StepDay, "needs a day"},
		{period, "week", "an hour, a day or a month"},
		{api.AuditFilter{From: at("2026-01-01T00:00:00Z")}, api.StepHour, "at most 750 steps"},
	} {
		counts, err := l.Timeline(t.Context(), api.AuditTimeline{Reader: officer, Filter: test.filter, Step: test.step})
		var bars []string
		for _, c := range counts {
			bars = append(bars, fmt.Sprintf("%d/%d", c.Records, c.Failures))
		}
		if got := strings.Join(bars, " "); got != test.want && (err == nil || !strings.Contains(err.Error(), test.want)) {
			t.Errorf("got %q and %v, want %q", got, err, test.want)
		}
	}
}

func TestRevealAddress(t *testing.T) {
	s, l := caseFile(t)
	addresses := map[string]netip.Addr{"v4": netip.MustParseAddr("192.0.2.71"), "v6": netip.MustParseAddr("2001:db8::71")}
	for id, address := range addresses {
		event := login("account:a")
		event.ID, event.Origin.Address = id, address
		s.must(l.Record(t.Context(), event))
	}
	for _, test := range []struct {
		id, approver, reason string
		want                 error
	}{
		{"v4", "staff:ciso", "case 7", nil},
		{"v6", "staff:ciso", "case 7", nil},
		{"v4", officer.Actor, "case 7", api.ErrNotAllowed},
		{"v4", "", "case 7", api.ErrNotAllowed},
		{"v4", "staff:ciso", " ", api.ErrInvalid},
		{"a", "staff:ciso", "case 7", api.ErrNotFound},
		{"none", "staff:ciso", "case 7", api.ErrNotFound},
	} {
		got, err := l.RevealAddress(t.Context(), api.AuditReveal{Reader: officer, Approver: test.approver, ID: test.id, Reason: test.reason})
		if !errors.Is(err, test.want) || got.IsValid() != (err == nil) || err == nil && got != addresses[test.id] {
			t.Errorf("%+v: got %v and %v", test, got, err)
		}
		if r := s.newest(l, 1)[0]; !strings.Contains(r.Query, test.id) || !strings.Contains(r.Query, test.approver) || r.Content != test.reason {
			t.Errorf("%+v is logged as %+v", test, r)
		}
	}
}

func TestReview(t *testing.T) {
	s, l := caseFile(t)
	state := func() api.AuditReviews {
		state, err := l.Reviews(t.Context(), officer)
		s.must(err)
		return state
	}
	if got := state(); got.Overdue || !got.Due.Equal(at("2026-05-01T12:00:00Z")) || got.Size != 5 {
		t.Errorf("at first: %+v", got)
	}
	s.clock.Advance(31 * 24 * time.Hour)
	for _, test := range []struct {
		size     int64
		findings string
		want     error
		overdue  bool
	}{
		{6, "", api.ErrInvalid, true},
		{1000, "none", api.ErrInvalid, true},
		{2, "none", nil, true},
		{2, "none", api.ErrInvalid, true},
		{6, "one refused deletion", nil, false},
	} {
		_, err := l.SignOff(t.Context(), api.AuditSignOff{Reader: officer, Size: test.size, Findings: test.findings})
		if got := state(); !errors.Is(err, test.want) || got.Overdue != test.overdue {
			t.Errorf("%+v: got %v and %+v", test, err, got)
		}
	}
	past := state().Past
	if len(past) != 2 || past[0].From != 2 || past[0].Size != 6 || past[0].Reviewer != officer.Actor || past[0].Findings != "one refused deletion" {
		t.Errorf("past reviews: %+v", past)
	}
}

package audit

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

const maxTerm = 1024

// A selection is a filter that has been checked, with its period in Unix milliseconds.
type selection struct {
	matches      []term
	from, before int64
}

// A term is a named value.
type term struct{ column, value string }

// matches lists the filter's terms, the most selective first.
func matches(f api.AuditFilter) []term {
	return slices.DeleteFunc([]term{
		{"id", f.ID}, {"actor", f.Actor}, {"object", f.Object}, {"project", f.Project},
		{"action", string(f.Action)}, {"kind", string(f.Kind)}, {"outcome", string(f.Outcome)},
	}, func(m term) bool { return m.value == "" })
}

func (l *Log) selection(f api.AuditFilter) (selection, error) {
	s := selection{matches(f), 0, math.MaxInt64}
	switch {
	case f.Action != "" && !slices.Contains(actions, f.Action):
		return s, invalidf("action must be one of %v", actions)
	case f.Kind != "" && !slices.Contains(kinds, f.Kind):
		return s, invalidf("kind must be one of %v", kinds)
	case f.Outcome != "" && !slices.Contains(outcomes, f.Outcome):
		return s, invalidf("outcome must be one of %v", outcomes)
	}
	for _, m := range s.matches {
		if len(m.value) > maxTerm || m.value != storable(m.value) {
			return s, invalidf("%s must be text of at most %d bytes", m.column, maxTerm)
		}
	}
	if f.Day != "" {
		day, err := time.ParseInLocation(time.DateOnly, f.Day, l.zone)
		if err != nil {
			return s, invalidf("write the day as year-month-day, like 2026-03-31")
		}
		s.from, s.before = day.UnixMilli(), day.AddDate(0, 0, 1).UnixMilli()
	}
	if !f.From.IsZero() {
		s.from = max(s.from, f.From.UnixMilli())
	}
	if !f.Before.IsZero() {
		s.before = min(s.before, f.Before.UnixMilli())
	}
	if s.from > s.before {
		return s, invalidf("the period ends before it begins")
	}
	return s, nil
}

// where returns the conditions beside those on time, numbered after args.
func (s selection) where(args ...any) (string, []any) {
	var sql strings.Builder
	for i, m := range s.matches {
		// A planner without statistics might take the index on action for one
		// on actor. No index fits an expression, which leaves it the first.
		if i > 0 {
			m.column += " || ''"
		}
		args = append(args, m.value)
		fmt.Fprintf(&sql, " AND %s = $%d", m.column, len(args))
	}
	return sql.String(), args
}

// terms describes a filter for the record of its use.
func terms(f api.AuditFilter, more ...term) string {
	all := append(matches(f), term{"day", f.Day}, term{"from", stamp(f.From)}, term{"before", stamp(f.Before)})
	var parts []string
	for _, m := range append(all, more...) {
		if m.value == "" {
			continue
		}
		// Quoting may put digits of its own against a number.
		value := shorten(maskTyped(storable(m.value)), maxTerm)
		if value != url.PathEscape(value) {
			value = strconv.Quote(value)
		}
		parts = append(parts, m.column+"="+value)
	}
	return strings.Join(parts, " ")
}

// stamp writes a time as RFC 3339, in UTC and with milliseconds.
func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}

// A position is a place in the order of time and sequence.
type position struct{ time, sequence int64 }

func cursorAfter(r api.AuditRecord) api.AuditCursor {
	return api.AuditCursor(strconv.FormatInt(r.Time.UnixMilli(), 36) + "-" + strconv.FormatInt(r.Sequence, 36))
}

func parseCursor(c api.AuditCursor) (p position, err error) {
	millis, sequence, _ := strings.Cut(string(c), "-")
	if p.time, err = strconv.ParseInt(millis, 36, 64); err == nil {
		p.sequence, err = strconv.ParseInt(sequence, 36, 64)
	}
	if err != nil {
		return p, invalidf("that is not a place in the results; start from the first page")
	}
	return p, nil
}

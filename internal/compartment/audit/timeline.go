package audit

import (
	"context"
	"math"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

// maxSteps allows a month by the hour and two years by the day.
const maxSteps = 750

// steps gives the start of the nth step after the one that holds t.
var steps = map[api.AuditStep]func(t time.Time, n int) time.Time{
	api.StepHour: func(t time.Time, n int) time.Time { return t.Truncate(time.Hour).Add(time.Duration(n) * time.Hour) },
	api.StepDay: func(t time.Time, n int) time.Time {
		return time.Date(t.Year(), t.Month(), t.Day()+n, 0, 0, 0, 0, t.Location())
	},
	api.StepMonth: func(t time.Time, n int) time.Time {
		return time.Date(t.Year(), t.Month()+time.Month(n), 1, 0, 0, 0, 0, t.Location())
	},
}

// Timeline implements [api.AuditReader].
func (l *Log) Timeline(ctx context.Context, timeline api.AuditTimeline) ([]api.AuditCount, error) {
	counts, err := l.count(ctx, timeline)
	event := deed(timeline.Reader, api.ActionSearch, logObject)
	event.Query = terms(timeline.Filter, term{"count-by", string(timeline.Step)})
	return logged(l, event, counts, err)
}

func (l *Log) count(ctx context.Context, timeline api.AuditTimeline) ([]api.AuditCount, error) {
	s, err := l.selection(timeline.Filter)
	if err != nil {
		return nil, err
	}
	if s.before == math.MaxInt64 {
		s.before = l.home.Now().UnixMilli() + 1
	}
	step, from := steps[timeline.Step], time.UnixMilli(s.from).In(l.zone)
	switch {
	case step == nil:
		return nil, invalidf("a timeline's step is an hour, a day or a month")
	case s.from == 0:
		return nil, invalidf("a timeline needs a day, or a time to start from")
	case step(from, maxSteps).UnixMilli() < s.before:
		return nil, invalidf("a timeline has at most %d steps; take a shorter period or a longer step", maxSteps)
	}
	var counts []api.AuditCount
	for n := 0; step(from, n).UnixMilli() < s.before; n++ {
		c := api.AuditCount{Start: step(from, n)}
		where, args := s.where(max(s.from, c.Start.UnixMilli()), min(s.before, step(from, n+1).UnixMilli()))
		err := l.db.Row(ctx, `SELECT COUNT(*), COUNT(*) FILTER (WHERE outcome = 'failure')
			FROM records WHERE time >= $1 AND time < $2`+where, args...).Scan(&c.Records, &c.Failures)
		if err != nil {
			return nil, err
		}
		counts = append(counts, c)
	}
	return counts, nil
}

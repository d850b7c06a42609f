package audit

import (
	"fmt"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

// drifters remembers which applications have been warned of in this hour.
type drifters struct {
	mu     sync.Mutex
	hour   time.Time
	warned map[string]bool
}

func (d *drifters) firstThisHour(application string, now time.Time) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if hour := now.Truncate(time.Hour); !hour.Equal(d.hour) {
		d.hour, d.warned = hour, map[string]bool{}
	}
	first := !d.warned[application]
	d.warned[application] = true
	return first
}

// checkClock returns a warning if a writer's clock is too far ahead of the
// log's, or behind it (BIO 12.4.4). Once an hour it also records the warning.
func (l *Log) checkClock(writer string, ahead time.Duration) (warning string) {
	if ahead.Abs() <= l.config.MaxDrift {
		return ""
	}
	direction := "ahead of"
	if ahead < 0 {
		direction = "behind"
	}
	warning = fmt.Sprintf("the clock of %s is %v %s the log's; synchronise both with one source", writer, ahead.Abs().Round(time.Millisecond), direction)
	if l.drifters.firstThisHour(writer, l.home.Now()) {
		l.home.Log.Warn("a writer's clock drifts", "writer", writer, "ahead", ahead)
		l.note(api.AuditEvent{Kind: api.KindDisruption, Action: api.ActionRead, Object: "clock:" + writer, Reason: warning})
	}
	return warning
}

// note records a failure that the log noticed by itself, when nobody waits for that.
func (l *Log) note(event api.AuditEvent) {
	event.Application, event.Outcome = application, api.Failure
	d, err := l.draft(event)
	if err == nil {
		err = l.append(d)
	}
	if err != nil {
		l.home.Log.Error("an event was not recorded", "object", event.Object, "error", err)
	}
}

package fallback

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

// A gap is a stretch in which a writer carried on without the log.
type gap struct {
	name        string
	application string
	start, end  time.Time
	lost        int
}

func loss(application, reason string) api.AuditEvent {
	return api.AuditEvent{
		Kind: api.KindDisruption, Application: application,
		Action: api.ActionCreate, Object: "audit:gap", Outcome: api.Failure, Reason: reason,
	}
}

// event has the count in its id, because a gap may grow after it was reported.
func (g gap) event() api.AuditEvent {
	event := loss(g.application, "the audit log could not be written")
	event.ID, event.Time = fmt.Sprintf("%s/%d", g.name, g.lost), g.end
	event.Content = fmt.Sprintf("start=%s end=%s lost=%d", g.start.UTC().Format(time.RFC3339), g.end.UTC().Format(time.RFC3339), g.lost)
	return event
}

// lose counts an event in memory, in case the disk is what failed, and in the
// spool, in case the process ends first.
func (w *writer) lose(ctx context.Context, application string, cause error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := w.home.Now()
	if w.gap.lost == 0 {
		w.gap = gap{name: newID(), application: application, start: now}
		w.home.Log.Error("carrying on without the audit log", "error", cause)
	}
	w.gap.end = now
	w.gap.lost++
	if err := w.keep(ctx, w.gap.name, w.gap.event()); err != nil && w.gap.lost == 1 {
		w.home.Log.Error("the gap in the audit log is counted in memory only", "error", err)
	}
}

func (w *writer) closeGap(ctx context.Context) error {
	w.mu.Lock()
	reported := w.gap
	w.mu.Unlock()
	if reported.lost == 0 {
		return nil
	}
	if err := w.log.Record(ctx, reported.event()); err != nil && !refused(err) {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.gap.lost == reported.lost {
		w.gap = gap{}
	}
	return nil
}

package audit

import (
	"context"
	"fmt"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
)

// An eventBatch is what an outside application sends.
type eventBatch struct {
	SentAt time.Time      `json:"sent_at,omitzero" doc:"The writer's clock as it sends this; the log warns if it drifts."`
	Events []outsideEvent `json:"events" minItems:"1" maxItems:"1000" nullable:"false"`
}

type outsideEvent struct {
	ID         string         `json:"id" minLength:"1" maxLength:"128" doc:"Unique within the writer. Sending an event again is harmless."`
	Time       time.Time      `json:"time"`
	Kind       api.EventKind  `json:"kind" enum:"technical-management,functional-management,security-management,security-incident,disruption,user-action,transaction"`
	Action     api.Action     `json:"action" enum:"create,read,update,delete,search,login,logout"`
	Outcome    api.Outcome    `json:"outcome" enum:"success,failure"`
	Reason     string         `json:"reason,omitempty"`
	Project    string         `json:"project,omitempty" doc:"The case or project."`
	Actor      string         `json:"actor,omitempty" doc:"An opaque id that leads to a person."`
	Origin     api.Origin     `json:"origin,omitzero"`
	Client     string         `json:"client,omitempty" doc:"The User-Agent."`
	Object     string         `json:"object,omitempty"`
	Content    string         `json:"content,omitempty" doc:"Of a change: the names of the fields."`
	Query      string         `json:"query,omitempty" doc:"Search terms, filter and order."`
	Export     api.Export     `json:"export,omitzero"`
	TraceID    string         `json:"trace_id,omitempty" pattern:"^[0-9a-f]{32}$"`
	SpanID     string         `json:"span_id,omitempty" pattern:"^[0-9a-f]{16}$"`
	Processing api.Processing `json:"processing,omitzero" doc:"For the Logboek Dataverwerkingen."`
}

type receipt struct {
	Records    []receiptLine     `json:"records" nullable:"false" doc:"One for each event, in order."`
	Checkpoint checkpoint.Signed `json:"checkpoint" doc:"A signed checkpoint that covers them. Keep the latest."`
	Warning    string            `json:"warning,omitempty"`
}

type receiptLine struct {
	ID       string `json:"id" doc:"The writer's name, a slash and its own id."`
	Sequence int64  `json:"sequence"`
	Repeat   bool   `json:"repeat" doc:"The log had this event already."`
}

// from names the event after its writer, which can so neither pose as a
// compartment nor take another's ids.
func (e outsideEvent) from(writer string) api.AuditEvent {
	return api.AuditEvent{
		ID: writer + "/" + e.ID, Application: outsidePrefix + writer, Time: e.Time,
		Kind: e.Kind, Action: e.Action, Outcome: e.Outcome, Reason: e.Reason,
		Project: e.Project, Actor: e.Actor, Origin: e.Origin, Client: e.Client,
		Object: e.Object, Content: e.Content, Query: e.Query, Export: e.Export,
		TraceID: e.TraceID, SpanID: e.SpanID, Processing: e.Processing,
	}
}

const outsidePrefix = "app:"

// ingest appends all of a batch or none.
func (l *Log) ingest(ctx context.Context, writer string, b eventBatch) (r receipt, err error) {
	now := l.home.Now()
	drafts := make([]*draft, len(b.Events))
	var ahead time.Duration
	for i, e := range b.Events {
		if drafts[i], err = l.draftUncut(e.from(writer)); err != nil {
			return r, fmt.Errorf("events[%d]: %w", i, err)
		}
		ahead = max(ahead, e.Time.Sub(now))
	}
	if err := l.append(drafts...); err != nil {
		return r, err
	}
	for _, d := range drafts {
		r.Records = append(r.Records, receiptLine{d.ID, d.Sequence, d.original != nil})
	}
	// An old event may have waited in a queue, so only sent_at shows a slow clock.
	if !b.SentAt.IsZero() {
		ahead = b.SentAt.Sub(now)
	}
	r.Warning = l.checkClock(outsidePrefix+writer, ahead)
	r.Checkpoint, _, err = l.currentTree(ctx)
	return r, err
}

// draftUncut refuses what Record would cut short: this writer can be told.
func (l *Log) draftUncut(event api.AuditEvent) (*draft, error) {
	for _, f := range fields(&event) {
		if len(*f.value) > f.limit {
			return nil, f.tooLong()
		}
	}
	return l.draft(event)
}

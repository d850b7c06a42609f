package audit

import (
	"encoding/json"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/checkpoint"
	"github.com/sluier-eid/sluier/internal/protocol/syslog"
)

// maxDocument leaves room for the syslog header within the 8096 bytes that
// rsyslog takes by default.
const maxDocument = 7680

// A document is a record in the Elastic Common Schema, with dotted names.
type document struct {
	Timestamp string   `json:"@timestamp"`
	Version   string   `json:"ecs.version"`
	ID        string   `json:"event.id"`
	Kind      string   `json:"event.kind"`
	Category  []string `json:"event.category"`
	Type      []string `json:"event.type"`
	Sequence  int64    `json:"event.sequence"`
	Hash      string   `json:"event.hash"`
	Created   string   `json:"event.created"`
	Action    string   `json:"event.action"`
	Outcome   string   `json:"event.outcome"`
	Reason    string   `json:"event.reason,omitempty"`
	Service   string   `json:"service.name"`
	User      string   `json:"user.id,omitempty"`
	Domain    string   `json:"source.domain,omitempty"`
	Place     string   `json:"source.geo.name,omitempty"`
	Agent     string   `json:"user_agent.original,omitempty"`
	OS        string   `json:"user_agent.os.full,omitempty"`
	Trace     string   `json:"trace.id,omitempty"`
	Span      string   `json:"span.id,omitempty"`

	AuditKind string     `json:"audit.kind"`
	Project   string     `json:"audit.project,omitempty"`
	Object    string     `json:"audit.object,omitempty"`
	Content   string     `json:"audit.content,omitempty"`
	Query     string     `json:"audit.query,omitempty"`
	Export    api.Export `json:"audit.export,omitzero"`
}

const ecsVersion = "9.0.0"

var ecsTypes = map[api.Action]string{
	api.ActionCreate: "creation", api.ActionRead: "access", api.ActionSearch: "access", api.ActionUpdate: "change",
	api.ActionDelete: "deletion", api.ActionLogin: "start", api.ActionLogout: "end",
}

func classify(e api.AuditEvent) (category string, types []string) {
	types = []string{ecsTypes[e.Action]}
	if e.Kind == api.KindIncident && e.Outcome == api.Failure {
		types = append(types, "denied")
	}
	switch {
	case e.Action == api.ActionLogin || e.Action == api.ActionLogout:
		return "authentication", types
	case e.Kind == api.KindSecurityManagement:
		return "iam", append(types, "admin")
	case e.Kind == api.KindTechnicalManagement || e.Kind == api.KindFunctionalManagement:
		return "configuration", append(types, "admin")
	}
	return "api", types
}

func documentOf(r api.AuditRecord) document {
	category, types := classify(r.AuditEvent)
	return document{
		Timestamp: stamp(r.Time), Version: ecsVersion, ID: r.ID, Kind: "event", Category: []string{category}, Type: types,
		Sequence: r.Sequence, Hash: r.Hash, Created: stamp(r.Received),
		Action: string(r.Action), Outcome: string(r.Outcome), Reason: r.Reason, Service: r.Application, User: r.Actor,
		Domain: r.Origin.Host, Place: r.Origin.Location, Agent: r.Client, OS: r.Origin.OS, Trace: r.TraceID, Span: r.SpanID,
		AuditKind: string(r.Kind), Project: r.Project, Object: r.Object, Content: r.Content, Query: r.Query, Export: r.Export,
	}
}

// recordMessage shortens the longest texts until the message fits, since a
// receiver would cut it in the middle of its JSON.
func recordMessage(r api.AuditRecord, host string) (m syslog.Message, err error) {
	m = syslog.Message{Priority: syslog.AuditInfo, Time: r.Time, Host: host, Application: r.Application, ID: string(r.Kind)}
	if r.Outcome == api.Failure || r.Kind == api.KindIncident || r.Kind == api.KindDisruption {
		m.Priority = syslog.AuditWarning
	}
	for limit := maxContent / 2; ; limit /= 2 {
		if m.Text, err = json.Marshal(documentOf(r)); err != nil || len(m.Text) <= maxDocument || limit < 16 {
			return m, err
		}
		for _, f := range fields(&r.AuditEvent) {
			if f.value != &r.ID {
				*f.value = shorten(*f.value, limit)
			}
		}
	}
}

func checkpointMessage(signed checkpoint.Signed, now time.Time, host string) (syslog.Message, error) {
	text, err := json.Marshal(map[string]string{
		"@timestamp": stamp(now), "ecs.version": ecsVersion, "event.kind": "state",
		"service.name": application, "audit.checkpoint": string(signed),
	})
	return syslog.Message{Priority: syslog.AuditInfo, Time: now, Host: host, Application: application, ID: "checkpoint", Text: text}, err
}

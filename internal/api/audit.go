package api

import (
	"context"
	"net/netip"
	"time"
)

// Audit is the writing side of the tamper-evident log.
type Audit interface {
	// Record returns once the event is durable.
	Record(ctx context.Context, event AuditEvent) error
}

// An AuditEvent says who did what, and how that ended. It never holds a BSN,
// a pseudonym, a secret, or the provider of a citizen's login.
type AuditEvent struct {
	// ID makes a retry harmless. The log draws one if it is empty, as it fills in a zero Time.
	ID          string    `json:"id,omitempty"`
	Time        time.Time `json:"time,omitzero"`
	Kind        EventKind `json:"kind"`
	Application string    `json:"application"` // the compartment, or an outside application
	Project     string    `json:"project,omitempty"`

	// Actor is an opaque id that leads to a person, such as "account:…" or "staff:…".
	Actor  string `json:"actor,omitempty"`
	Origin Origin `json:"origin,omitzero"`
	Client string `json:"client,omitempty"` // the User-Agent

	Action  Action `json:"action"`
	Object  string `json:"object,omitempty"`
	Content string `json:"content,omitempty"` // of a change: the names of the fields
	Query   string `json:"query,omitempty"`
	Export  Export `json:"export,omitzero"`

	Outcome Outcome `json:"outcome"`
	Reason  string  `json:"reason,omitempty"`

	// A citizen's login has no trace: it would tie the account to the provider.
	TraceID string `json:"trace_id,omitempty"`
	SpanID  string `json:"span_id,omitempty"`

	Processing Processing `json:"processing,omitzero"`
}

// Processing is what the Logboek Dataverwerkingen asks about an action on one
// person's data, beyond the event itself.
type Processing struct {
	Activity     string `json:"activity,omitempty"` // a URI into the register of processing activities
	Subject      string `json:"subject,omitempty"`  // encrypted by the writer, or a pseudonym of its own
	SubjectType  string `json:"subject_type,omitempty"`
	ParentSpanID string `json:"parent_span_id,omitempty"`
	// When another organisation's application called: its span, and its URI.
	ForeignSpanID    string `json:"foreign_span_id,omitempty"`
	ForeignProcessor string `json:"foreign_processor,omitempty"`
}

// An AuditRecord is an event as the log holds it. Its origin has no address.
type AuditRecord struct {
	AuditEvent
	Sequence   int64     `json:"sequence"` // its place in the log, from 0
	Received   time.Time `json:"received"` // by the log's own clock
	HasAddress bool      `json:"has_address,omitempty"`
	Hash       string    `json:"hash"` // its leaf in the tree, in base64
}

// From returns the event with the visitor as its origin and client.
func (e AuditEvent) From(v Visitor) AuditEvent {
	e.Origin.Address, e.Client = v.Address, v.UserAgent
	return e
}

// Origin is the workstation or place of an action, as far as it is known.
type Origin struct {
	Address  netip.Addr `json:"address,omitzero"` // stored only sealed
	Host     string     `json:"host,omitempty"`
	OS       string     `json:"os,omitempty"`
	Location string     `json:"location,omitempty"`
}

// Export says what left the system, and to whom.
type Export struct {
	What      string `json:"what"`
	Recipient string `json:"recipient"`
}

// EventKind is one of the seven kinds of event that the BIO wants logged.
type EventKind string

// The kinds of event.
const (
	KindTechnicalManagement  EventKind = "technical-management"
	KindFunctionalManagement EventKind = "functional-management"
	KindSecurityManagement   EventKind = "security-management"
	KindIncident             EventKind = "security-incident" // also a failed login and refused access
	KindDisruption           EventKind = "disruption"
	KindUserAction           EventKind = "user-action"
	KindTransaction          EventKind = "transaction"
)

// Action is what was done, or with a failed outcome, attempted.
type Action string

// The actions.
const (
	ActionCreate Action = "create"
	ActionRead   Action = "read"
	ActionUpdate Action = "update"
	ActionDelete Action = "delete"
	ActionSearch Action = "search"
	ActionLogin  Action = "login"
	ActionLogout Action = "logout"
)

// Outcome is whether an action succeeded.
type Outcome string

// The outcomes.
const (
	Success Outcome = "success"
	Failure Outcome = "failure"
)

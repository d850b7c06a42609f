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

// AuditReader is the reading side of the log, for the privacy officer and the
// CISO. The caller decides who may read. Every call, also a refused one, is in
// the log with its reader and its terms before it is answered.
type AuditReader interface {
	Search(ctx context.Context, search AuditSearch) (AuditPage, error)
	Timeline(ctx context.Context, timeline AuditTimeline) ([]AuditCount, error)
	// Export returns one part of a file. The parts, joined in order, are the file.
	Export(ctx context.Context, export AuditExport) (AuditPart, error)
	// RevealAddress is ErrNotFound if the record is gone or never had an address.
	RevealAddress(ctx context.Context, reveal AuditReveal) (netip.Addr, error)
	Reviews(ctx context.Context, reader AuditUser) (AuditReviews, error)
	SignOff(ctx context.Context, signOff AuditSignOff) (AuditReview, error)
}

// An AuditUser is someone who reads or manages the log.
type AuditUser struct {
	Actor  string `json:"actor"`
	Origin Origin `json:"origin,omitzero"`
	Client string `json:"client,omitempty"`
}

// An AuditFilter selects the records that match all its non-zero fields exactly.
type AuditFilter struct {
	ID      string    `json:"id,omitempty"`
	Project string    `json:"project,omitempty"`
	Actor   string    `json:"actor,omitempty"`
	Object  string    `json:"object,omitempty"`
	Action  Action    `json:"action,omitempty"`
	Kind    EventKind `json:"kind,omitempty"`
	Outcome Outcome   `json:"outcome,omitempty"`
	Day     string    `json:"day,omitempty"` // 2006-01-02, in the log's time zone
	From    time.Time `json:"from,omitzero"`
	Before  time.Time `json:"before,omitzero"`
}

// An AuditCursor is where the next page begins. It is safe in a URL, and empty
// for the first page and after the last.
type AuditCursor string

// An AuditSearch asks for a page of records, in the order of their time.
type AuditSearch struct {
	Reader      AuditUser   `json:"reader"`
	Filter      AuditFilter `json:"filter"`
	NewestFirst bool        `json:"newest_first,omitempty"`
	Limit       int         `json:"limit,omitempty"` // 100 by default, at most 1000
	After       AuditCursor `json:"after,omitempty"`
}

// An AuditPage answers an [AuditSearch].
type AuditPage struct {
	Records []AuditRecord `json:"records"`
	Next    AuditCursor   `json:"next,omitempty"`
}

// An AuditStep is the width of a bar in a timeline.
type AuditStep string

// The steps, which follow the calendar of the log's time zone.
const (
	StepHour  AuditStep = "hour"
	StepDay   AuditStep = "day"
	StepMonth AuditStep = "month"
)

// An AuditTimeline asks for counts over at most 750 steps. Its filter needs a
// Day or a From; without Before it runs to the present.
type AuditTimeline struct {
	Reader AuditUser   `json:"reader"`
	Filter AuditFilter `json:"filter"`
	Step   AuditStep   `json:"step"`
}

// An AuditCount is one step of a timeline, which may be empty.
type AuditCount struct {
	Start    time.Time `json:"start"`
	Records  int64     `json:"records"`
	Failures int64     `json:"failures"` // among Records
}

// An AuditFormat is the form of an export.
type AuditFormat string

// The forms of an export.
const (
	FormatCSV AuditFormat = "csv" // safe in a spreadsheet
	FormatLDV AuditFormat = "ldv" // Logboek Dataverwerkingen, a JSON object to a line
)

// An AuditExport asks for records to hand to a recipient, oldest first.
type AuditExport struct {
	Reader    AuditUser   `json:"reader"`
	Filter    AuditFilter `json:"filter"`
	Format    AuditFormat `json:"format"`
	Recipient string      `json:"recipient"`
	After     AuditCursor `json:"after,omitempty"`
}

// An AuditPart answers an [AuditExport].
type AuditPart struct {
	Data    []byte      `json:"data"`
	Records int         `json:"records"`
	Next    AuditCursor `json:"next,omitempty"`
}

// An AuditReveal asks for the address of one record.
type AuditReveal struct {
	Reader   AuditUser `json:"reader"`
	Approver string    `json:"approver"` // another actor than the reader
	ID       string    `json:"id"`
	Reason   string    `json:"reason"`
}

// AuditReviews is the state of the periodic review.
type AuditReviews struct {
	Due     time.Time `json:"due"`
	Overdue bool      `json:"overdue"`
	// The records numbered from Reviewed up to Size await review.
	Reviewed int64         `json:"reviewed"`
	Size     int64         `json:"size"`
	Past     []AuditReview `json:"past"` // the last 100, newest first
}

// An AuditSignOff closes a review.
type AuditSignOff struct {
	Reader   AuditUser `json:"reader"`
	Size     int64     `json:"size"` // as the reviewer saw it in [AuditReviews]
	Findings string    `json:"findings"`
}

// An AuditReview is a signed-off review of the records numbered from From up to Size.
type AuditReview struct {
	ID       string    `json:"id"` // of the record that holds it
	Time     time.Time `json:"time"`
	Reviewer string    `json:"reviewer"`
	From     int64     `json:"from"`
	Size     int64     `json:"size"`
	Findings string    `json:"findings"`
}

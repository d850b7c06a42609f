package api

import (
	"context"
	"net/netip"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// FraudCases is the fraud team's case work. The caller decides who may call.
// Every call on a case goes into its file and the audit log before it is
// answered. Text that holds a BSN, or is longer than [MaxCaseText], is [ErrInvalid].
//
// To learn who is behind an event, one member of staff calls Request. Another
// calls Refuse, or Approve with the request's order, signed by the office. The
// first then calls RevealIdentity or RevealAddress, which works once.
type FraudCases interface {
	// OpenCase gathers the events that its ground points to. An alert has at
	// most one case: a second is [ErrExists].
	OpenCase(ctx context.Context, opening CaseOpening) (CaseID, error)
	// Cases returns a page of cases, newest first.
	Cases(ctx context.Context, q FraudQuery) ([]Case, error)
	// CaseFile shows a case. Its Text is not used.
	CaseFile(ctx context.Context, look CaseAct) (CaseFile, error)
	AddNote(ctx context.Context, note CaseAct) error
	// CloseCase takes the conclusion as its Text. A closed case can only be read.
	CloseCase(ctx context.Context, conclusion CaseAct) error

	Request(ctx context.Context, ask RevealAsk) (RevealRequest, error)
	Approve(ctx context.Context, approval RevealApproval) error
	// Refuse is also how requesters withdraw their own. It takes the reason as its Text.
	Refuse(ctx context.Context, refusal RevealAct) error
	// RevealIdentity returns a VI for [FraudTeamParty], which only the office opens.
	RevealIdentity(ctx context.Context, act RevealAct) (*polymorph.Message, error)
	RevealAddress(ctx context.Context, act RevealAct) (netip.Addr, error)
}

// MaxCaseText is the most characters in a reason, note or conclusion.
const MaxCaseText = 4000

// A CaseID names a case, and is safe in a URL.
type CaseID string

// A CaseGround is what justifies a case.
type CaseGround string

// The only grounds.
const (
	GroundReport  CaseGround = "citizen-report"
	GroundPattern CaseGround = "pattern"
	GroundOrder   CaseGround = "authority-order"
)

// A CaseOpening asks for a case. A report needs a Subject; a pattern an Alert;
// an order a Reference, and a Subject or an Address.
type CaseOpening struct {
	Staff  AuditUser  `json:"staff"`
	Ground CaseGround `json:"ground"`
	Reason string     `json:"reason"`
	// Reference names the authority and its order, or the report.
	Reference string `json:"reference,omitempty"`

	Alert   AlertID            `json:"alert,omitempty"`
	Subject *polymorph.Message `json:"subject,omitempty"` // a DEP for [FraudParty]
	Address netip.Addr         `json:"address,omitzero"`
	// From and Before narrow the events of a Subject or an Address.
	From   time.Time `json:"from,omitzero"`
	Before time.Time `json:"before,omitzero"`
}

// A Case is the cover of a case file.
type Case struct {
	ID        CaseID     `json:"id"`
	Ground    CaseGround `json:"ground"`
	Reference string     `json:"reference,omitempty"`
	Alert     AlertID    `json:"alert,omitempty"`
	OpenedBy  string     `json:"opened_by"`
	Opened    time.Time  `json:"opened"`
	Closed    time.Time  `json:"closed,omitzero"`
	Pending   int        `json:"pending,omitempty"` // requests that await a decision
	Partial   bool       `json:"partial,omitempty"` // it holds only the newest 1,000 of its events
}

// A CaseFile is all that is known and was done in a case, oldest first.
type CaseFile struct {
	Case
	Events   []CaseEvent     `json:"events"`
	Requests []RevealRequest `json:"requests"`
	Steps    []CaseStep      `json:"steps"`
}

// A CaseEvent is an event as a case shows it. People, addresses and guessed
// accounts are numbered from 1 within the case; 0 means that there is none.
type CaseEvent struct {
	Number  int             `json:"number"`
	Time    time.Time       `json:"time"`
	Kind    FraudEventKind  `json:"kind"`
	Means   Means           `json:"means,omitempty"`
	Level   assurance.Level `json:"level,omitzero"`
	Person  int             `json:"person,omitempty"`
	Address int             `json:"address,omitempty"`
	Target  int             `json:"target,omitempty"`
}

// A CaseStep is one line in a case file.
type CaseStep struct {
	Time    time.Time `json:"time"`
	Actor   string    `json:"actor"`
	Kind    StepKind  `json:"kind"`
	Request RequestID `json:"request,omitempty"`
	Text    string    `json:"text,omitempty"`
}

// A StepKind says what was done in a case.
type StepKind string

// The kinds of step.
const (
	CaseOpened    StepKind = "opened"
	CaseViewed    StepKind = "viewed"
	CaseNoted     StepKind = "noted"
	CaseRequested StepKind = "requested"
	CaseApproved  StepKind = "approved"
	CaseRefused   StepKind = "refused"
	CaseRevealed  StepKind = "revealed"
	CaseDenied    StepKind = "denied" // an attempt that was not allowed or failed
	CaseClosed    StepKind = "closed"
)

// A CaseAct is something that a member of staff does in a case.
type CaseAct struct {
	Staff AuditUser `json:"staff"`
	Case  CaseID    `json:"case"`
	Text  string    `json:"text,omitempty"`
}

// A RevealAsk asks to learn who, or which address, is behind one event.
type RevealAsk struct {
	CaseAct          // with the reason as its Text
	Event   int      `json:"event"` // its Number
	What    Revealed `json:"what"`
}

// A RequestID names a request to reveal, and is safe in a URL.
type RequestID string

// A RequestState is how far a request has come.
type RequestState string

// The states.
const (
	RequestPending  RequestState = "pending"
	RequestApproved RequestState = "approved"
	RequestRefused  RequestState = "refused"
	RequestUsed     RequestState = "used"
	RequestLapsed   RequestState = "lapsed" // its order expired, or its case was closed
)

// A RevealRequest is a [RevealAsk] in the case file. To approve it, fill in its
// order's Approver and Expires, and sign that.
type RevealRequest struct {
	RevealOrder
	Event  int          `json:"event"`
	Reason string       `json:"reason"`
	Asked  time.Time    `json:"asked"`
	State  RequestState `json:"state"`
}

// A RevealAct is something that a member of staff does with a request.
type RevealAct struct {
	CaseAct
	Request RequestID `json:"request"`
}

// A RevealApproval approves a request. Its Staff is the order's approver, and
// its Text is optional.
type RevealApproval struct {
	RevealAct
	Order SignedOrder `json:"order"`
}

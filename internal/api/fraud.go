package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// Fraud is the writing side of the fraud log.
type Fraud interface {
	// Report returns once the event is durable.
	Report(ctx context.Context, event FraudEvent) error
}

// A FraudEvent is something that may turn out to be part of a pattern. It
// never names a provider.
type FraudEvent struct {
	Kind    FraudEventKind  `json:"kind"`
	Visitor Visitor         `json:"visitor,omitzero"`
	Means   Means           `json:"means,omitempty"`
	Level   assurance.Level `json:"level,omitzero"`

	// Subject is a VP for fraud, and PI the same person, freshly randomised.
	// Both are absent when no one has proved who they are.
	Subject *polymorph.Message `json:"subject,omitempty"`
	PI      polymorph.PI       `json:"pi,omitzero"`
	// PP is the same person again, for a [Notice] if the event is remarkable: a
	// PI cannot become a VP. It is kept only until that notice is delivered.
	PP polymorph.PP `json:"pp,omitzero"`

	// Target tells the accounts that were guessed at apart, and no more: it is
	// a keyed hash that no other store holds.
	Target []byte `json:"target,omitempty"`
}

// FraudEventKind says what happened.
type FraudEventKind string

// The kinds of event.
const (
	FraudLogin        FraudEventKind = "login"
	FraudWrongSecret  FraudEventKind = "wrong-secret"  // a password, code or PIN
	FraudInactiveCard FraudEventKind = "inactive-card" // a genuine card that may not log in
	FraudRevokedCard  FraudEventKind = "revoked-card"
	FraudRecovery     FraudEventKind = "recovery" // a password was recovered
)

// FraudAlerts is what the fraud team sees of matched patterns. The caller
// decides who may call; every call is audited.
type FraudAlerts interface {
	// Alerts returns a page of alerts, newest first.
	Alerts(ctx context.Context, q FraudQuery) ([]FraudAlert, error)
	// Dismiss records that an open alert needs no case.
	Dismiss(ctx context.Context, d FraudDismissal) error
}

// A FraudQuery asks for a page of alerts or cases.
type FraudQuery struct {
	Staff    AuditUser `json:"staff"`
	OpenOnly bool      `json:"open_only,omitempty"`
	Skip     int       `json:"skip,omitempty"`
	Limit    int       `json:"limit,omitempty"` // at most, and by default, 100
}

// A FraudRule names a pattern.
type FraudRule string

// The patterns.
const (
	RuleManyAccounts  FraudRule = "many-accounts"  // many people log in from one address
	RuleGuessing      FraudRule = "guessing"       // one address guesses at many accounts
	RuleRevokedCard   FraudRule = "revoked-card"   // someone uses a revoked card
	RuleRecoveryBurst FraudRule = "recovery-burst" // many logins follow a recovery
)

// An AlertID names an alert, and is safe in a URL.
type AlertID string

// A FraudAlert is a matched pattern. It names no person and no address.
type FraudAlert struct {
	ID     AlertID   `json:"id"`
	Rule   FraudRule `json:"rule"`
	Count  int       `json:"count"` // the threshold, which was reached between Since and Raised
	Since  time.Time `json:"since"`
	Raised time.Time `json:"raised"`

	// An alert is open until it has a case or is dismissed.
	Case        CaseID `json:"case,omitempty"`
	DismissedBy string `json:"dismissed_by,omitempty"`
	Reason      string `json:"reason,omitempty"` // for dismissing it
}

// A FraudDismissal closes an alert without a case.
type FraudDismissal struct {
	Staff  AuditUser `json:"staff"`
	Alert  AlertID   `json:"alert"`
	Reason string    `json:"reason"`
}

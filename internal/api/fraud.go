package api

import (
	"context"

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

package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/polymorph"
)

// NoticeBoard is the part of inspection that shows a person remarkable events.
type NoticeBoard interface {
	// Post adds a notice. Posting it again changes nothing.
	Post(ctx context.Context, notice PostedNotice) error
	// Notices returns a person's newest 100 notices. The subject is a VP or DEP for inspection.
	Notices(ctx context.Context, subject *polymorph.Message) ([]Notice, error)
}

// A Notice is a remarkable event with one of a person's means.
type Notice struct {
	Rule  FraudRule `json:"rule"` // [RuleRevokedCard] or [RuleRecoveryBurst]
	Means Means     `json:"means"`
	// Hour is coarse, so that a notice is hard to match with another compartment's row.
	Hour time.Time `json:"hour"`
}

// A PostedNotice is a notice and whom it is for.
type PostedNotice struct {
	Subject *polymorph.Message `json:"subject"` // a VP for inspection
	Notice
}

package api

import (
	"context"

	"github.com/sluier-eid/sluier/polymorph"
)

// StatusCheck is the status compartment as the gateway sees it.
type StatusCheck interface {
	// Challenge returns a nonce that is good for one Check, shortly.
	Challenge(ctx context.Context) (nonce string, err error)
	// Check says whether a card may log in. It refuses a VP without a live
	// challenge, so that only a login in flight can ask.
	Check(ctx context.Context, q CardQuery) (CardState, error)
}

// A CardQuery names a card without naming its holder.
type CardQuery struct {
	Subject  *polymorph.Message `json:"subject"` // a VP for status, with the nonce
	Means    Means              `json:"means"`
	Sequence CardSequence       `json:"sequence"`
}

// A CardState is the answer to a [CardQuery]. Only an active card logs in.
type CardState string

// The states.
const (
	CardActive    CardState = "active"
	CardIssued    CardState = "issued" // not yet activated
	CardBlocked   CardState = "blocked"
	CardSuspended CardState = "suspended"
	CardRevoked   CardState = "revoked"
	CardExpired   CardState = "expired"
	CardUnknown   CardState = "unknown"
)

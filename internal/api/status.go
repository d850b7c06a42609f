package api

import (
	"context"
	"time"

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

// StatusRegister is the status compartment as the issuer sees it.
type StatusRegister interface {
	// Register records a card's state, and ignores a version that is not newer
	// than the last. It gives [ErrNotAllowed] unless a card begins as
	// [CardIssued], and for a way back from [CardRevoked] or [CardExpired].
	Register(ctx context.Context, change CardChange) error
}

// A CardChange is the new state of a card.
type CardChange struct {
	Subject  *polymorph.Message `json:"subject"` // a DEP for status
	Means    Means              `json:"means"`
	Sequence CardSequence       `json:"sequence"`
	State    CardState          `json:"state"`
	// Version counts the card's changes. A time in its place would match the
	// issuer's own record, and so name the holder.
	Version int64     `json:"version"`
	Expires time.Time `json:"expires"`
}

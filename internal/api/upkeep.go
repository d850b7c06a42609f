package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
)

// Retention is any compartment as the office's watch sees it.
type Retention interface {
	// Retention returns its retention jobs, and how each last ran.
	Retention(ctx context.Context) ([]home.RetentionJob, error)
}

// HistoryChecker is history as the data-quality report sees it.
type HistoryChecker interface {
	// Check reads all history and tells whether it is as it was written.
	Check(ctx context.Context) (HistoryCheck, error)
}

// Ended reports whether a card in this state can never log in again.
func (s CardState) Ended() bool { return s == CardRevoked || s == CardExpired }

// MaxCompared is the most cards in one comparison.
const MaxCompared = 100

// StatusCopies is the status compartment as the issuer sees it when it checks
// its own cards. Nothing in an answer comes from a login.
type StatusCopies interface {
	// CompareCards answers, in order, how its copies differ from these. Each subject is a DEP.
	CompareCards(ctx context.Context, cards []CardChange) ([]StatusCopy, error)
	// CountCards counts the cards that expire after a time.
	CountCards(ctx context.Context, after time.Time) (int64, error)
}

// A StatusCopy is what status has of one card.
type StatusCopy struct {
	State      CardState `json:"state"` // [CardUnknown] if it has nothing
	Version    int64     `json:"version"`
	SameExpiry bool      `json:"same_expiry"`
}

// MeansCopies is inspection as the issuer sees it when it checks its own cards.
// It tells nothing of a person's other means.
type MeansCopies interface {
	// CompareMeans answers, in order, how its copies differ from these. Each subject is a DEP.
	CompareMeans(ctx context.Context, cards []MeansChange) ([]MeansCopy, error)
	// CountLiveCards counts the issuer's cards that are neither revoked nor expired.
	CountLiveCards(ctx context.Context) (int64, error)
}

// IssuerMark begins the id in inspection of each of the issuer's cards. Others
// can register cards there too.
const IssuerMark = "card-"

// A MeansCopy is what inspection has of one card.
type MeansCopy struct {
	Status MeansStatus `json:"status,omitempty"` // empty if it has nothing
	// Later is set if the copy claims a later change, and so would ignore this one.
	Later bool `json:"later,omitempty"`
}

// Ended reports whether a means with this status is of no more use.
func (s MeansStatus) Ended() bool { return s == StatusRevoked || s == StatusExpired }

// CardReconciler is the issuer as the data-quality report sees it. Its answers
// hold no BSN and no pseudonym.
type CardReconciler interface {
	// Reconcile compares the next [MaxCompared] cards with their copies.
	Reconcile(ctx context.Context, from ReconcileFrom) (Reconciliation, error)
	// CountCopies counts what a pass that began at that time should meet.
	CountCopies(ctx context.Context, begun time.Time) (CardCopies, error)
	// Resend sends a card's state again to whoever has another. It gives
	// [ErrNotAllowed] where that could bring a stopped card back into use.
	Resend(ctx context.Context, order CardResend) error
}

// ReconcileFrom is a place in a pass over all cards.
type ReconcileFrom struct {
	Begun time.Time `json:"begun"`
	After CardID    `json:"after,omitempty"`
}

// A Reconciliation is the outcome for one batch.
type Reconciliation struct {
	Cards       int64            `json:"cards"`
	Underway    int64            `json:"underway"` // not judged, because a change is on its way
	Met         CardCopies       `json:"met"`
	Differences []CardDifference `json:"differences,omitempty"`
	Next        CardID           `json:"next,omitempty"` // empty after the last batch
}

// CardCopies are numbers of cards in the two compartments that have copies.
type CardCopies struct {
	Status     int64 `json:"status"`
	Inspection int64 `json:"inspection"`
}

// A CardDifference is one copy that is not what the issuer has.
type CardDifference struct {
	Card        CardID     `json:"card"`
	Compartment string     `json:"compartment"` // status or inspection
	Kind        Difference `json:"kind"`
	Want        string     `json:"want"`          // the issuer's state, in that compartment's words
	Has         string     `json:"has,omitempty"` // the copy's
}

// A Difference is a way in which a copy can be wrong.
type Difference string

// The differences.
const (
	CopyMissing Difference = "missing"
	CopyState   Difference = "state"
	CopyExpiry  Difference = "expiry"
	CopyAhead   Difference = "ahead" // it has had a change that the issuer does not know of
)

// A CardResend is an order to mend the copies of one card.
type CardResend struct {
	Actor string `json:"actor"` // for the audit log
	Card  CardID `json:"card"`
}

package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// History is the citizen's own record of where they logged in.
type History interface {
	// Record returns once the entry is durable.
	Record(ctx context.Context, entry HistoryEntry) error
	// List returns a person's logins, newest first.
	List(ctx context.Context, q HistoryQuery) ([]Use, error)
}

// A HistoryEntry is a login to record. Recording it again changes nothing.
type HistoryEntry struct {
	Subject *polymorph.Message `json:"subject"` // a VP for history
	Use
}

// A Use is one login at a provider.
type Use struct {
	Minute       time.Time       `json:"minute"`
	Provider     polymorph.OIN   `json:"provider"`
	ProviderName string          `json:"provider_name"`
	Level        assurance.Level `json:"level"`
	Means        Means           `json:"means"`
	// Role is set for a login under a mandate. The means is the representative's.
	Role MandateRole `json:"role,omitempty"`
}

// A HistoryQuery asks for one page of a person's logins.
type HistoryQuery struct {
	Subject *polymorph.Message `json:"subject"` // a VP or DEP for history
	Since   time.Time          `json:"since,omitzero"`
	Skip    int                `json:"skip,omitempty"`
	Limit   int                `json:"limit,omitempty"` // at most, and by default, 1,000
}

// HistoryUpkeep is history as retention and the data-quality report see it.
type HistoryUpkeep interface {
	// Expire removes the logins of the days (in UTC) that ended by before, and
	// returns how many. The check still passes afterwards.
	Expire(ctx context.Context, before time.Time) (int64, error)

	HistoryChecker
}

// A HistoryCheck is the outcome of a check. History is intact if it has no findings.
type HistoryCheck struct {
	Logins   int64            `json:"logins"`
	Days     int              `json:"days"`
	Sealed   time.Time        `json:"sealed,omitzero"` // when the audit log last took a digest
	Findings []HistoryFinding `json:"findings,omitempty"`
}

// A HistoryFinding is one kind of damage to the logins of one day.
type HistoryFinding struct {
	Day    string        `json:"day,omitempty"` // 2006-01-02, in UTC; empty if it is not known
	Damage HistoryDamage `json:"damage"`
	Logins int64         `json:"logins,omitempty"` // how many, if that is known
}

// HistoryDamage is what a check can find.
type HistoryDamage string

// The kinds of damage.
const (
	HistoryAltered    HistoryDamage = "altered"     // changed or added by someone without history's key
	HistoryRemoved    HistoryDamage = "removed"     // fewer logins than were written
	HistoryMismatch   HistoryDamage = "mismatch"    // other logins than were written, or a forged tally
	HistoryRolledBack HistoryDamage = "rolled-back" // not what the audit log has sealed
)

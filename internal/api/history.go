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
}

// A HistoryQuery asks for one page of a person's logins.
type HistoryQuery struct {
	Subject *polymorph.Message `json:"subject"` // a VP or DEP for history
	Since   time.Time          `json:"since,omitzero"`
	Skip    int                `json:"skip,omitempty"`
	Limit   int                `json:"limit,omitempty"` // at most, and by default, 1,000
}

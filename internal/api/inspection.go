package api

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// Inspection is the register in which a person sees all their means (Inzageregister).
type Inspection interface {
	// Note records the status of a means. An older change than the last is ignored.
	Note(ctx context.Context, change MeansChange) error
	// Means lists a person's means. The subject is a VP or DEP for inspection.
	Means(ctx context.Context, subject *polymorph.Message) ([]MeansRecord, error)

	NoticeBoard
}

// A MeansChange is the new status of one of a person's means.
type MeansChange struct {
	Subject *polymorph.Message `json:"subject"` // a VP or DEP for inspection
	MeansRecord
}

// A MeansRecord is one means as its holder sees it.
type MeansRecord struct {
	Means Means `json:"means"`
	// ID tells the person's means of this kind apart, and occurs in no other store.
	ID      string          `json:"id"`
	Label   string          `json:"label,omitempty"` // by which its holder knows it; nothing that identifies them
	Level   assurance.Level `json:"level"`
	Status  MeansStatus     `json:"status"`
	Changed time.Time       `json:"changed"`
}

// A MeansStatus is the register's word for the state of any means.
type MeansStatus string

// The statuses.
const (
	StatusRequested MeansStatus = "requested" // not yet activated
	StatusActive    MeansStatus = "active"
	StatusSuspended MeansStatus = "suspended" // or blocked: it can come back
	StatusRevoked   MeansStatus = "revoked"
	StatusExpired   MeansStatus = "expired"
)

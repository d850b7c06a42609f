package api

import (
	"context"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

// OwnEntries is the registry as the portal's download sees it.
type OwnEntries interface {
	// OwnEntry takes a VI for [RegistryParty], and gives [ErrNotFound] for
	// someone who is not registered.
	OwnEntry(ctx context.Context, vi *polymorph.Message) (RegistryEntry, error)
}

// A RegistryEntry is what the register says of a person. It prints as redacted.
type RegistryEntry struct {
	redacted.Value `json:"-"`

	BSN           polymorph.BSN `json:"bsn"`
	Name          string        `json:"name"`
	Born          string        `json:"born"`
	Address       []string      `json:"address"`
	Deceased      bool          `json:"deceased"`
	Investigation bool          `json:"address_under_investigation"`
	OptedOut      bool          `json:"opted_out"`
}

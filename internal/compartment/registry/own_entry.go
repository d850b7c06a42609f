package registry

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

// OwnEntry implements [api.OwnEntries]. The portal records the download.
func (r *Register) OwnEntry(ctx context.Context, vi *polymorph.Message) (api.RegistryEntry, error) {
	bsn, err := r.identify(api.Person{VI: vi})
	if err != nil {
		return api.RegistryEntry{}, err
	}
	e, err := r.Extract(ctx, bsn)
	return api.RegistryEntry{
		BSN: bsn, Name: e.Name, Born: e.Born, Address: e.Address, Deceased: e.Deceased, Investigation: e.Investigation, OptedOut: e.OptedOut,
	}, err
}

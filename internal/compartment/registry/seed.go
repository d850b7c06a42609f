package registry

import (
	"context"

	"github.com/sluier-eid/sluier/internal/platform/store"
)

// Add registers a person.
func (r *Register) Add(ctx context.Context, bsn, name, born, street string, number int, postcode, town string) error {
	return r.db.Write(ctx, func(tx *store.Tx) error {
		return record{BSN: bsn, Name: name, Born: born, Street: street, HouseNumber: number, Postcode: postcode, Town: town}.save(ctx, tx)
	})
}

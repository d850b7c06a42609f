package book

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// mendRestore voids every code that may have been used after the backup. Of a
// TAN list that could be any, so each ends as if it were used up.
func (b *Book) mendRestore(ctx context.Context) error {
	if err := b.home.VoidAfterRestore(ctx, "codes", "approvals", "checks"); err != nil {
		return err
	}
	return b.home.AfterRestore(ctx, "void TAN lists", func(ctx context.Context, tx *store.Tx, _ home.Restore) error {
		_, err := tx.Exec(ctx, "DELETE FROM means WHERE kind = $1", api.MeansTAN)
		return err
	})
}

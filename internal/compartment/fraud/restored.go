package fraud

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// lapseApprovals follows a restore: an order is good for one reveal, which may
// have come after the backup.
func lapseApprovals(ctx context.Context, tx *store.Tx, _ home.Restore) error {
	_, err := tx.Exec(ctx, "UPDATE case_requests SET state = $1, signed_order = NULL WHERE state = $2", api.RequestLapsed, api.RequestApproved)
	return err
}

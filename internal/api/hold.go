package api

import "context"

// Hold is the issuer as the status compartment sees it. A restored issuer may
// have lost a revocation that it had yet to pass on.
type Hold interface {
	// CheckHold fails from a restore until an operator acknowledges it.
	CheckHold(ctx context.Context) error
}

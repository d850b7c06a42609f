package sandbox

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
)

func (b *Sandbox) openAccounts(ctx context.Context) error {
	return b.once("accounts", b.enrolCitizens)(ctx)
}

func (b *Sandbox) enrolCitizens(ctx context.Context) error {
	var group errgroup.Group
	group.SetLimit(2) // each hashes a password in 19 MiB
	for _, c := range Citizens {
		group.Go(func() error {
			pip, err := b.Activation.Activate(ctx, api.ActivationOrder{BSN: c.BSN})
			if err == nil {
				err = b.Accounts.Enrol(ctx, api.Enrolment{Username: c.Username, Password: api.Password(c.Password), PIP: pip})
			}
			if errors.Is(err, api.ErrExists) {
				return nil // from a first start that was cut short
			}
			return err
		})
	}
	return group.Wait()
}

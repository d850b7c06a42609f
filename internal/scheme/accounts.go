package scheme

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/home"
)

type accountMeans struct {
	Accounts *accounts.Service
}

func (s *Scheme) accountDoors() []gateway.Door {
	return []gateway.Door{
		{Name: api.DoorPassword, URL: s.URL + accounts.LoginPath, Means: []api.Means{api.MeansPassword}},
	}
}

func (s *Scheme) openAccounts(ctx context.Context, h *home.Home) (err error) {
	config := accounts.Config{Site: s.Site}
	if config.Ring, err = s.keyRing(ctx, h, api.AccountsParty); err != nil {
		return err
	}
	if config.SchemeKeys, err = s.Activation.SchemeKeys(ctx); err != nil {
		return err
	}
	s.Accounts, err = accounts.Open(ctx, h, config, accounts.Peers{
		Gateway: s.Gateway, Transformer: s.Transformer, Fraud: s.Fraud, Audit: s.Audit,
	})
	if err != nil {
		return err
	}
	s.Accounts.Routes(s.Front)
	return nil
}

package scheme

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/accounts"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/config"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// PhonePath is where a sandbox has its app.
const PhonePath = "/sandbox/phone"

// policyFile has the rules for accounts where they have no settings file of
// their own, so that a sandbox keeps them from one start to the next.
const policyFile = "accounts-policy.toml"

type accountMeans struct {
	Accounts *accounts.Service
}

// LoadPolicy returns the rules for accounts of the sandbox in dir.
func LoadPolicy(dir string) (p book.Policy, err error) {
	if err := config.Load(filepath.Join(dir, policyFile), &p); !errors.Is(err, fs.ErrNotExist) {
		return p, err
	}
	return p, nil
}

// SavePolicy sets a sandbox's rules for accounts, from the next time that it opens.
func SavePolicy(dir string, p book.Policy) error {
	if len(present(dir)) > 0 {
		return fmt.Errorf("a real scheme has these rules under [accounts] in %s: change them there", SettingsFile(dir, wire.Accounts))
	}
	if err := p.Check(); err != nil {
		return err
	}
	saved, err := config.Marshal(p)
	if err != nil {
		return err
	}
	return vault.At(dir).Put(policyFile, saved)
}

func (s *Scheme) accountDoors() []gateway.Door {
	url := s.URL + accounts.LoginPath
	return []gateway.Door{
		{Name: api.DoorPassword, URL: url, Means: []api.Means{api.MeansPassword}},
		{Name: api.DoorTwoFactor, URL: url, Means: []api.Means{api.MeansSMS, api.MeansTAN, api.MeansDevice}},
		{Name: api.DoorApp, URL: url, Means: []api.Means{api.MeansApp}},
	}
}

func (s *Scheme) openAccounts(ctx context.Context, h *home.Home) (err error) {
	peers := s.Peers(wire.Accounts)
	config := accounts.Config{Config: book.Config{URL: s.URL, Policy: s.AccountsPolicy}, Site: s.Site}
	if s.Test {
		config.AppURL = s.URL + PhonePath + "/open"
	}
	if config.Ring, err = s.keyRing(ctx, h, api.AccountsParty); err != nil {
		return err
	}
	if config.SchemeKeys, err = followSchemeKeys(ctx, h, peers.Activation); err != nil {
		return err
	}
	courier, err := s.courierOf(wire.Accounts)
	if err != nil {
		return err
	}
	s.Accounts, err = accounts.Open(ctx, h, config, accounts.Peers{Gateway: peers.Tickets, Peers: book.Peers{
		Activation: peers.Activation, Applicants: peers.Applicants, Documents: peers.DocumentCheck, Fraud: peers.Fraud,
		Peers: post.Peers{Courier: courier, Registry: peers.Registry, Inspection: peers.Inspection, Transformer: peers.Transformer, Audit: peers.Audit},
	}})
	if err != nil {
		return err
	}
	s.Accounts.Routes(s.Front)
	s.node.Offer(wire.Accounts, wire.Services{SelfService: s.Accounts, AccountDesk: s.Accounts, Invitations: s.Accounts})
	return nil
}

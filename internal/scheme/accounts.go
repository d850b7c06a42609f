package scheme

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/registry/chipcheck"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// PhonePath is where a sandbox has its app.
const PhonePath = "/sandbox/phone"

const (
	policyFile    = "accounts-policy.json"
	maxPolicyFile = 64 << 10
)

type accountMeans struct {
	Accounts *accounts.Service
}

// LoadPolicy returns the rules for accounts of the scheme in dir.
func LoadPolicy(dir string) (p book.Policy, err error) {
	path := filepath.Join(dir, policyFile)
	saved, err := text.ReadFile(path, maxPolicyFile)
	if errors.Is(err, fs.ErrNotExist) {
		return p, nil
	}
	if err != nil {
		return p, err
	}
	decoder := json.NewDecoder(bytes.NewReader(saved))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&p); err != nil {
		return p, fmt.Errorf("%s is damaged; mend or remove it: %w", path, err)
	}
	return p, nil
}

// SavePolicy sets the rules for accounts, from the next time that the scheme opens.
func SavePolicy(dir string, p book.Policy) error {
	if err := p.Check(); err != nil {
		return err
	}
	saved, err := json.MarshalIndent(p, "", "  ")
	if err != nil {
		return err
	}
	return vault.At(dir).Put(policyFile, append(saved, '\n'))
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
	config := accounts.Config{Config: book.Config{URL: s.URL}, Site: s.Site}
	if s.Test {
		config.AppURL = s.URL + PhonePath + "/open"
	}
	if config.Policy, err = LoadPolicy(s.Dir); err != nil {
		return err
	}
	if config.Ring, err = s.keyRing(ctx, h, api.AccountsParty); err != nil {
		return err
	}
	if config.SchemeKeys, err = s.Activation.SchemeKeys(ctx); err != nil {
		return err
	}
	documents, err := chipcheck.Open(s.Home("registry"), s.Issuer)
	if err != nil {
		return err
	}
	s.Accounts, err = accounts.Open(ctx, h, config, accounts.Peers{Gateway: s.Gateway, Peers: book.Peers{
		Activation: s.Activation, Applicants: s.Registry, Documents: documents, Fraud: s.Fraud,
		Peers: post.Peers{Courier: s.Courier, Registry: s.Registry, Inspection: s.Inspection, Transformer: s.Transformer, Audit: s.Audit},
	}})
	if err != nil {
		return err
	}
	s.Accounts.Routes(s.Front)
	s.Gateway.AppRoutes(s.Front)
	s.Issuer.OfferAccounts(s.Accounts)
	return nil
}

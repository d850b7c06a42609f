package gateway

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// For a provider that cannot decrypt for itself the gateway holds some of its
// keys. This file is the only place where the gateway sees who logs in.

// A holding is a reason to hold keys, with the keys that it takes.
type holding struct {
	name   string
	keys   []polymorph.KeyType
	needed func(provider) bool
}

var (
	forLegacyBSN = holding{"legacy", []polymorph.KeyType{polymorph.KeyIdentity},
		func(p provider) bool { return p.Identifier == api.LegacyBSN }}
	forPairwiseSub = holding{"pairwise", []polymorph.KeyType{polymorph.KeyPseudonym, polymorph.KeyClosing},
		func(p provider) bool { return p.pairwise }}

	holdings = []holding{forLegacyBSN, forPairwiseSub}
)

func (h holding) file(oin polymorph.OIN) string { return h.name + "-" + oin.String() + ".pem" }

// holdKeys keeps the keys that p needs and the public keys, and no other.
func (g *Gateway) holdKeys(p provider, files api.Secret) error {
	for _, h := range holdings {
		if !h.needed(p) {
			continue
		}
		keys, err := polymorph.ParseKeys(files)
		if err != nil {
			return fmt.Errorf("%w: the provider's keys: %w", api.ErrInvalid, err)
		}
		var kept []byte
		for _, key := range keys {
			if kind := key.Label().Type; kind.Public() || slices.Contains(h.keys, kind) {
				kept = append(kept, key.File()...)
			}
		}
		if err := g.home.Vault.Put(h.file(p.OIN), kept); err != nil {
			return err
		}
	}
	return nil
}

// dropIdleKeys forgets a party's keys once none of its providers needs them.
func (g *Gateway) dropIdleKeys(ctx context.Context, oin polymorph.OIN) error {
	providers, err := store.All(ctx, g.db, g.scanProvider, selectProviders+" WHERE oin = $1", oin)
	for _, h := range holdings {
		if err == nil && !slices.ContainsFunc(providers, h.needed) {
			err = g.home.Vault.Delete(h.file(oin))
		}
	}
	return err
}

// open decrypts a provider's VI or VP, in memory.
func (g *Gateway) open(h holding, m *polymorph.Message) (polymorph.Decrypted, error) {
	name := h.file(m.Recipient.OIN)
	ring, err := g.heldRings.get(name, fmt.Sprint(m.SchemeKeySet, m.Recipient), func() (*polymorph.KeyRing, error) {
		files, err := g.home.Vault.Get(name)
		if err != nil {
			return nil, err
		}
		return heldRing(files)
	})
	if err != nil {
		return polymorph.Decrypted{}, err
	}
	return ring.Decrypt(m)
}

func (g *Gateway) legacyBSN(vi *polymorph.Message) (digits string, err error) {
	opened, err := g.open(forLegacyBSN, vi)
	if err != nil {
		return "", err
	}
	bsn, err := opened.Identity.BSN()
	return bsn.Digits(), err
}

package gateway

import (
	"context"
	"fmt"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// A provider on the legacy BSN cannot decrypt for itself, so the gateway holds
// its identity key. This file is the only place where the gateway sees a BSN.

func legacyFile(oin polymorph.OIN) string { return "legacy-" + oin.String() + ".pem" }

// keepLegacyKeys keeps the identity key and the public keys, and no other.
func (g *Gateway) keepLegacyKeys(oin polymorph.OIN, files api.Secret) error {
	keys, err := polymorph.ParseKeys(files)
	if err != nil {
		return fmt.Errorf("%w: the provider's keys: %w", api.ErrInvalid, err)
	}
	var kept []byte
	for _, key := range keys {
		if kind := key.Label().Type; kind == polymorph.KeyIdentity || kind.Public() {
			kept = append(kept, key.File()...)
		}
	}
	return g.home.Vault.Put(legacyFile(oin), kept)
}

// dropIdleLegacyKeys forgets a party's key once none of its providers needs it.
func (g *Gateway) dropIdleLegacyKeys(ctx context.Context, oin polymorph.OIN) error {
	providers, err := store.All(ctx, g.db, scanProvider, selectProviders+" WHERE oin = $1", oin)
	if err != nil || slices.ContainsFunc(providers, func(p provider) bool { return p.Identifier == api.LegacyBSN }) {
		return err
	}
	return g.home.Vault.Delete(legacyFile(oin))
}

// legacyBSN opens a provider's VI, in memory, as the provider fetches its answer.
func (g *Gateway) legacyBSN(vi *polymorph.Message) (polymorph.BSN, error) {
	name := legacyFile(vi.Recipient.OIN)
	ring, err := g.legacyRings.get(name, fmt.Sprint(vi.SchemeKeySet, vi.Recipient), func() (*polymorph.KeyRing, error) {
		files, err := g.home.Vault.Get(name)
		if err != nil {
			return nil, err
		}
		return polymorph.ParseKeyRing(files)
	})
	if err != nil {
		return polymorph.BSN{}, err
	}
	identity, err := ring.DecryptIdentity(vi)
	if err != nil {
		return polymorph.BSN{}, err
	}
	return identity.BSN()
}

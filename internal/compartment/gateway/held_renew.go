package gateway

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

// HoldKeys implements [api.KeyHolder].
func (g *Gateway) HoldKeys(ctx context.Context, keys api.PartyKeys) error {
	providers, err := store.All(ctx, g.db, g.scanProvider, selectProviders+" WHERE oin = $1", keys.OIN)
	for _, p := range providers {
		if err == nil {
			err = g.holdKeys(p, keys.Files)
		}
	}
	return err
}

// heldRing reads a provider's keys. It has one closing key, whatever the version
// of the others, so that a pairwise sub stays the same.
func heldRing(files []byte) (*polymorph.KeyRing, error) {
	ring, err := polymorph.ParseKeyRing(files)
	if err != nil {
		return nil, err
	}
	for _, key := range ring.Keys() {
		if label := key.Label(); label.Type == polymorph.KeyClosing {
			return ring.WithClosingKey(label.Recipient.KeySetVersion), nil
		}
	}
	return ring, nil
}

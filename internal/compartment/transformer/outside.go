package transformer

import (
	"context"
	"fmt"
	"sync"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

// outside holds the keys for the PIPs of other authentication providers. They
// are fetched once for each, and never leave.
type outside struct {
	keys  api.Keys
	vault vault.Vault

	mu     sync.Mutex
	loaded map[polymorph.Party]*polymorph.Transformer
}

func (o *outside) transformer(ctx context.Context, provider polymorph.Party) (*polymorph.Transformer, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if keys := o.loaded[provider]; keys != nil {
		return keys, nil
	}
	keys := new(polymorph.Transformer)
	name := fmt.Sprintf("outside-%s-%d.der", provider.OIN, provider.KeySetVersion)
	if err := o.vault.Load(name, keys, func() ([]byte, error) { return o.keys.OutsideTransformerKeys(ctx, provider) }); err != nil {
		return nil, err
	}
	if o.loaded == nil {
		o.loaded = map[polymorph.Party]*polymorph.Transformer{}
	}
	o.loaded[provider] = keys
	return keys, nil
}

// openToOutsiders keeps another authentication provider from writing history,
// asking after a card, or naming someone to the registry.
func openToOutsiders(order api.Order) bool {
	return !api.IsOwn(order.Recipient) || order == api.InspectionParty.VP()
}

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
	loaded map[polymorph.Party]*heldKeys
}

func (o *outside) transformer(ctx context.Context, provider polymorph.Party) (*heldKeys, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if keys := o.loaded[provider]; keys != nil {
		return keys, nil
	}
	name := fmt.Sprintf("outside-%s-%d.der", provider.OIN, provider.KeySetVersion)
	keys, err := hold(ctx, o.vault, name, func(ctx context.Context) (api.Secret, error) { return o.keys.OutsideTransformerKeys(ctx, provider) })
	if err != nil {
		return nil, err
	}
	if o.loaded == nil {
		o.loaded = map[polymorph.Party]*heldKeys{}
	}
	o.loaded[provider] = keys
	return keys, nil
}

// openToOutsiders keeps another authentication provider from writing history,
// asking after a card, or naming someone to the registry.
func openToOutsiders(order api.Order) bool {
	return !api.IsOwn(order.Recipient) || order == api.InspectionParty.VP()
}

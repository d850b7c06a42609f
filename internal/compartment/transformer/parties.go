package transformer

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

// listLifetime is how long a withdrawn authorisation can go unnoticed.
const listLifetime = 5 * time.Second

// parties is a copy of the key authority's list. It is fetched whole, because
// asking for one party would tell the authority where logins go.
type parties struct {
	keys api.Keys
	now  func() time.Time

	mu      sync.Mutex
	list    map[polymorph.OIN]api.Party
	expires time.Time
}

// entitled returns the recipient of an order, if it may have what is ordered.
// Only a fresh list refuses, so that a new provider works at once.
func (p *parties) entitled(ctx context.Context, order api.Order) (api.Party, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if party, err := p.check(order); err == nil && p.now().Before(p.expires) {
		return party, nil
	}
	list, err := p.keys.Parties(ctx)
	if err != nil {
		return api.Party{}, err
	}
	p.list, p.expires = make(map[polymorph.OIN]api.Party, len(list)), p.now().Add(listLifetime)
	for _, party := range list {
		p.list[party.OIN] = party
	}
	return p.check(order)
}

// check's errors do not name the party: they end up in the log of a login.
func (p *parties) check(order api.Order) (api.Party, error) {
	party, known := p.list[order.Recipient]
	switch {
	case !known:
		return party, fmt.Errorf("%w: the recipient is not recognised", api.ErrNotAllowed)
	case order.Kind != polymorph.KindVP && !party.BSN:
		return party, fmt.Errorf("%w: the recipient is not authorised for the BSN", api.ErrNotAllowed)
	}
	return party, nil
}

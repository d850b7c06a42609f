package oldlog

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/history"
	"github.com/sluier-eid/sluier/polymorph"
)

// maxRemembered bounds the memory of an import. People beyond it cost a DEP in
// every batch that they are in.
const maxRemembered = 1_000_000

// A directory remembers who is who: a DEP costs many times what a row does.
type directory struct {
	activation api.Activation
	history    *history.Log

	mu    sync.Mutex
	known map[polymorph.BSN]history.Person
}

// fill gives each BSN its person.
func (d *directory) fill(ctx context.Context, wanted map[polymorph.BSN]history.Person) error {
	strangers := d.recall(wanted)
	deps := make([]*polymorph.Message, len(strangers))
	for i, bsn := range strangers {
		var err error
		deps[i], err = d.activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.HistoryParty.OIN})
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return fmt.Errorf("activation: %w", err)
		}
	}
	people, err := d.history.Recognise(deps)
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for i, bsn := range strangers {
		if wanted[bsn] = people[i]; len(d.known) < maxRemembered {
			d.known[bsn] = people[i]
		}
	}
	return nil
}

func (d *directory) recall(wanted map[polymorph.BSN]history.Person) (strangers []polymorph.BSN) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for bsn := range wanted {
		person, known := d.known[bsn]
		if wanted[bsn] = person; !known {
			strangers = append(strangers, bsn)
		}
	}
	return strangers
}

package api

import (
	"sync"

	"github.com/sluier-eid/sluier/internal/platform/thrift"
	"github.com/sluier-eid/sluier/polymorph"
)

// fullBatch is how many pseudonyms fill the processor's lanes.
const fullBatch = 4

// An Opener is [OpenSubject] for the path of a login. Callers that are ready at
// the same moment are decrypted together, which can take little longer than
// one alone. No one waits for others to come.
type Opener struct {
	ring *polymorph.KeyRing

	mu      sync.Mutex
	filling *openings
}

// openings are decrypted by the first who joined them.
type openings struct {
	messages []*polymorph.Message
	done     chan struct{}
	opened   []polymorph.Decrypted
	errs     []error
}

// NewOpener returns an Opener for what was made for ring.
func NewOpener(ring *polymorph.KeyRing) *Opener { return &Opener{ring: ring} }

// Open verifies and decrypts a VP or DEP.
func (o *Opener) Open(m *polymorph.Message) (Subject, error) {
	if m == nil || m.Kind != polymorph.KindVP {
		return OpenSubject(o.ring, m)
	}
	batch, place := o.join(m)
	if place == 0 {
		o.lead(batch)
	}
	<-batch.done
	if err := batch.errs[place]; err != nil {
		return Subject{}, Unopened(err)
	}
	return Subject{batch.opened[place].Pseudonym.Point()}, nil
}

func (o *Opener) join(m *polymorph.Message) (batch *openings, place int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.filling == nil || len(o.filling.messages) == fullBatch {
		o.filling = &openings{done: make(chan struct{})}
	}
	o.filling.messages = append(o.filling.messages, m)
	return o.filling, len(o.filling.messages) - 1
}

func (o *Opener) lead(batch *openings) {
	defer close(batch.done)
	thrift.Linger(func() int {
		o.mu.Lock()
		defer o.mu.Unlock()
		return len(batch.messages)
	})
	o.mu.Lock()
	if o.filling == batch {
		o.filling = nil
	}
	o.mu.Unlock()
	batch.opened, batch.errs = o.ring.DecryptBatch(batch.messages)
}

// Package card is a driving licence or identity card in software: the
// polymorphic application and the document application, behind APDUs.
//
// [Create] personalises a card file and [Open] takes it in hand; [New] makes a
// card that lives in memory. Like a chip, a [Card] has an answer to reset, can
// be reset, and answers commands. There is no other way in or out.
//
// Unlike a chip, a file can be read and copied. Whoever has it has the PIN and
// the chip key of the whole batch, and can put back an older retry counter.
package card

import (
	"context"
	"io"
	"sync"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
)

// Card is one chip. Its methods are safe for concurrent use, but it holds one
// conversation at a time.
type Card struct {
	redacted.Value
	profile pca.Profile
	rand    io.Reader
	storage storage

	mu      sync.Mutex
	closed  bool
	memory  memory
	session session
}

// memory is what outlasts a loss of power.
type memory struct {
	Content  perso.Description `json:"content"`
	PINTries int               `json:"pin_tries"`
	PUKTries int               `json:"puk_tries"`
}

type storage interface {
	save(memory) error
	io.Closer
}

type volatile struct{}

func (volatile) save(memory) error { return nil }
func (volatile) Close() error      { return nil }

// session is what a reset clears.
type session struct {
	application apdu.AID // empty in the master file
	file        *file
	channel     *sm.Channel
	nextChannel *sm.Channel // starts once the current response is on its way
	chain       []byte      // the pieces of a certificate so far

	// authenticate answers General Authenticate for the protocol that the
	// command just before it chose or continued.
	authenticate handler

	access
}

// access is what a reader has earned since PACE.
type access struct {
	password   pace.Kind // zero without PACE
	chipID     []byte
	announced  *announcement
	terminal   terminalState
	commitment []byte // x of the terminal's key for Chip Authentication
	chipProven bool   // the channel now ends at the server, not at the client
	retrieved  bool
}

// New returns a card that forgets its changes when the process ends.
func New(d perso.Description, rand io.Reader) (*Card, error) {
	return newCard(fresh(d), volatile{}, rand)
}

func fresh(d perso.Description) memory {
	return memory{Content: d, PINTries: pca.PINTries, PUKTries: pca.PUKTries}
}

func newCard(m memory, s storage, rand io.Reader) (*Card, error) {
	if err := m.validate(); err != nil {
		return nil, err
	}
	profile, err := m.Content.Batch.Type.Profile()
	return &Card{profile: profile, rand: rand, storage: s, memory: m}, err
}

// ATR returns the answer to reset.
func (c *Card) ATR() []byte { return c.profile.ATR() }

// CAN returns the access number, which a real card has printed on it.
func (c *Card) CAN() pca.CAN {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.memory.Content.CAN
}

// Reset ends the channel and all rights.
func (c *Card) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.session = session{}
}

// Transmit answers a command. Whatever is wrong with the command is a status in
// the response; an error means that the card is out of reach.
func (c *Card) Transmit(ctx context.Context, command []byte) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if c.closed {
		return nil, pca.Refuse(pca.NoCard, "the card was closed")
	}
	return c.receive(command).Encode(), nil
}

// Close takes the card away and frees its file for other processes.
func (c *Card) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil
	}
	c.closed, c.session = true, session{}
	return c.storage.Close()
}

// commit changes the memory if, and only if, the change is durable.
func (c *Card) commit(change func(*memory)) apdu.Status {
	next := c.memory
	change(&next)
	if c.storage.save(next) != nil {
		return apdu.MemoryFailure
	}
	c.memory = next
	return apdu.OK
}

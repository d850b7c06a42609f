// Package registry is the register of persons (BRP). It alone knows names and
// addresses, so it checks applicants and posts letters. It never hears of a login.
//
// Persons come from the operator's files, through [Register.Import]. A letter
// waits sealed until it is exported for the printer, and goes after six weeks.
// Accounts learns of a death by fetching a notice that holds its own pseudonym.
package registry

import (
	"cmp"
	"context"
	"embed"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

// Config holds the limits. The zero value of each is its default.
type Config struct {
	// GuessLimit failed look-ups are free (3), if no more than GuessWindow (15
	// minutes) lies between them. The nth beyond it blocks for (3+n)² times
	// BlockUnit (a minute), and at most for MaxBlock (24 hours).
	GuessLimit  int           `koanf:"guess_limit"`
	GuessWindow time.Duration `koanf:"guess_window"`
	BlockUnit   time.Duration `koanf:"block_unit"`
	MaxBlock    time.Duration `koanf:"max_block"`

	LetterRetention time.Duration `koanf:"letter_retention"` // six weeks
	// Sender heads and signs each letter ("Sluier").
	Sender string `koanf:"sender"`
	// ReturnAddress is one line, which shows in the envelope's window.
	ReturnAddress string `koanf:"return_address"`

	Test bool               `koanf:"-"` // letters say that they are not real
	Ring *polymorph.KeyRing `koanf:"-"` // of [api.RegistryParty]
}

func (c Config) withDefaults() Config {
	c.GuessLimit = cmp.Or(c.GuessLimit, 3)
	c.GuessWindow = cmp.Or(c.GuessWindow, 15*time.Minute)
	c.BlockUnit = cmp.Or(c.BlockUnit, time.Minute)
	c.MaxBlock = cmp.Or(c.MaxBlock, 24*time.Hour)
	c.LetterRetention = cmp.Or(c.LetterRetention, 6*7*24*time.Hour)
	c.Sender = cmp.Or(c.Sender, "Sluier")
	return c
}

// Peers are the compartments that the registry calls.
type Peers struct {
	Activation api.Activation
	Audit      api.Audit
}

// A Register implements [api.Registry] and [api.Applicants].
type Register struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	key    *vault.Key
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (r *Register, err error) {
	r = &Register{config: config.withDefaults(), peers: peers, home: h}
	if r.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if r.key, err = h.Vault.Key("records"); err != nil {
		return nil, err
	}
	h.Retain(10*time.Minute, "forget old guesses", forgetGuesses)
	h.Retain(time.Hour, "forget old letters", r.forgetLetters)
	h.Every(time.Minute, "settle a stopped import", r.settleImport)
	return r, nil
}

// nextPosition locks its row until the commit, so positions become visible in
// order and a reader that follows them misses none.
func nextPosition(ctx context.Context, tx *store.Tx, name string) (int64, error) {
	return store.Column[int64](tx.Row(ctx, `
		INSERT INTO positions (name, last) VALUES ($1, 1)
		ON CONFLICT (name) DO UPDATE SET last = positions.last + 1 RETURNING last`, name))
}

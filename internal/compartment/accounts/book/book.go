// Package book keeps the accounts and holds all their rules. It has no pages.
//
// Three ideas carry it:
//
//   - Every secret is checked through a guess (guess.go), which spends a try
//     first, and records how it went.
//   - A right secret gives a [Holder]. The caller keeps that between requests,
//     and it ends as soon as the account's password, state or means change.
//   - Every change is an edit (edit.go): one transaction that saves the account
//     with the notices, inspection reports and audit event that follow from it.
//
// An error that [refusal.Of] knows is for the citizen; any other is a failure.
package book

import (
	"context"
	"embed"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/password"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations
var files embed.FS

// Config is what the book is given.
type Config struct {
	Policy
	URL        string                `koanf:"-"` // where browsers reach the pages
	Ring       *polymorph.KeyRing    `koanf:"-"` // of [api.AccountsParty]
	SchemeKeys *polymorph.SchemeKeys `koanf:"-"`
}

// Peers are the compartments that the book calls.
type Peers struct {
	post.Peers
	Activation api.Activation
	Applicants api.Applicants
	Documents  api.DocumentCheck
	Fraud      api.Fraud
}

// A Book implements [api.AccountDesk].
type Book struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	key    *vault.Key
	post   *post.Office

	rules      password.Rules
	hasher     *password.Hasher
	turns      turns
	recoveries *outbox.Outbox[recoveryRequest]
}

// Open opens the store, and adds the book's jobs to h.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (b *Book, err error) {
	if config.Policy, err = config.complete(); err != nil {
		return nil, err
	}
	b = &Book{config: config, peers: peers, home: h, hasher: password.NewHasher()}
	if b.rules, err = config.passwordRules(); err != nil {
		return nil, err
	}
	if b.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if err := b.mendRestore(ctx); err != nil {
		return nil, err
	}
	if b.key, err = h.Vault.Key("names"); err != nil {
		return nil, err
	}
	h.Retain(time.Minute, "forget what has expired", forget)
	h.Every(time.Minute, "read notices of deaths", b.readDeaths)
	h.Retain(time.Hour, "follow the calendar", b.followCalendar)
	b.recoveries, err = outbox.New(h, "recovery", b.sendRecoveryCodes)
	if err == nil {
		b.post, err = post.Open(h, config.URL, peers.Peers)
	}
	return b, err
}

// Policy returns the policy in force, with its defaults filled in.
func (b *Book) Policy() Policy { return b.config.Policy }

// tag is a keyed hash. Its first part says what it is for, and only its last may be typed text.
func (b *Book) tag(parts ...string) []byte { return b.key.Tag([]byte(strings.Join(parts, "\x00"))) }

func forget(ctx context.Context, s *home.Sweep) {
	s.Expired(ctx, "codes", "counters", "approvals", "checks")
}

// FlushAudit hands the events of changes to the audit log, for a process that
// does not run the jobs.
func (b *Book) FlushAudit(ctx context.Context) error { return b.post.FlushAudit(ctx) }

// Package issuer makes driving licences and identity cards, and owns their
// status (Middelenuitgever). It knows who has which card, and never hears of a
// login.
//
// A card begins with [Issuer.Apply] and [Issuer.Personalise]. Everything after
// that is a step from the table in rules.go, ordered by a desk, a portal or the
// holder. A step is stored in one transaction with all that must follow from
// it: the news for status and inspection, a letter, and the audit record.
//
// To activate or unblock a card the issuer has eid read it. For that it hands
// out tickets as the gateway does, and learns the holder from a VI of its own.
package issuer

import (
	"cmp"
	"context"
	"embed"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations pages letters
var files embed.FS

const day = 24 * time.Hour

// Config is what the compartment is given.
type Config struct {
	Policy
	URL       string // where browsers reach the issuer
	ReaderURL string // eid's page, to which a browser takes a ticket
	TestURL   string // eid's card test
	Site      *pages.Site
	Ring      *polymorph.KeyRing // of [api.IssuerParty]
	Verifier  *polymorph.CardIssuer
	// Manufacture turns the description of a chip into what the desk is handed.
	Manufacture func(perso.Description) ([]byte, error)
}

// Policy holds the limits and periods. Zero means the default.
type Policy struct {
	CodeTries       int           `koanf:"code_tries"`        // at a revocation or unblocking code: 10
	CodeLockout     time.Duration `koanf:"code_lockout"`      // in which those tries are counted: an hour
	LetterGap       time.Duration `koanf:"letter_gap"`        // between two letters of one kind for a card: 3 days
	UnblockCodeLife time.Duration `koanf:"unblock_code_life"` // 30 days
	VisitLife       time.Duration `koanf:"visit_life"`        // to activate or unblock: 15 minutes
}

func (p Policy) withDefaults() Policy {
	return Policy{
		CodeTries: cmp.Or(p.CodeTries, 10), CodeLockout: cmp.Or(p.CodeLockout, time.Hour), LetterGap: cmp.Or(p.LetterGap, 3*day),
		UnblockCodeLife: cmp.Or(p.UnblockCodeLife, 30*day), VisitLife: cmp.Or(p.VisitLife, 15*time.Minute),
	}
}

// Peers are the compartments that the issuer calls.
type Peers struct {
	Activation  api.Activation
	Transformer api.Transformer
	Status      api.StatusRegister
	Inspection  api.Inspection
	Registry    api.Registry
	Audit       api.Audit
}

// An Issuer implements [api.CardDesk], [api.OwnCards], [api.Documents],
// [api.CardAuthority] and [api.Tickets].
type Issuer struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	key    *vault.Key
	pages  *pages.Set
	texts  *pages.Texts // of letters
	forms  *web.Limiter
	queues

	accounts api.Invitations // nil if none are offered
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (i *Issuer, err error) {
	config.Policy = config.withDefaults()
	i = &Issuer{config: config, peers: peers, home: h, forms: web.NewLimiter(formsPerSecond, formsAtOnce, h.Now)}
	if i.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if i.key, err = h.Vault.Key("cards"); err != nil {
		return nil, err
	}
	if err := i.mendRestore(ctx); err != nil {
		return nil, err
	}
	if i.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	if i.texts, err = pages.LoadTexts("letters", files); err != nil {
		return nil, err
	}
	h.Every(time.Hour, "expire cards", i.expire)
	h.Retain(time.Minute, "forget visits and guesses", forget)
	return i, i.openQueues()
}

func forget(ctx context.Context, s *home.Sweep) {
	s.Expired(ctx, "visits")
	s.Delete(ctx, "guesses", "until_at <= $1", s.Now)
}

// Retain adds the job that removes old cards. It counts from the date on the
// document, also of one that ended sooner: until then its chip answers, and its
// sequence number must not go to another card.
func (i *Issuer) Retain(policy privacy.Policy) {
	i.home.Retain(time.Hour, "forget old cards", func(ctx context.Context, s *home.Sweep) {
		s.Drain(ctx, "cards", "id", "expires_at < $1", policy.Means.Before(s.Now))
	})
}

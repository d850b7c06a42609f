// Package eid is the eID server: it reads cards, for a login at the gateway,
// for the issuer, or as a test. It never learns whose card it read, or for
// which provider.
//
// A reading goes from a browser to a client and back:
//
//	browser  comes with a ticket, which stays in its cookie, and is shown a link
//	client   takes the link, relays the chip's answers, and gets a receipt
//	browser  brings the receipt and its cookie, and only then is the ticket redeemed
//
// So whoever passes their link to a victim gains nothing: they lack the
// receipt, and the victim's browser lacks the cookie.
package eid

import (
	"cmp"
	"context"
	"embed"
	"sync/atomic"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations pages
var files embed.FS

// A card test takes no ticket, so one address gets only this many.
const (
	testsPerSecond = 1
	testsAtOnce    = 60
)

// Config is what the compartment is given.
type Config struct {
	Policy
	URL        string // where browsers and clients reach eid
	Site       *pages.Site
	SchemeKeys *polymorph.SchemeKeys
}

// Policy holds the limits and periods. Zero means the default.
type Policy struct {
	ReadingLife time.Duration `koanf:"reading_life"` // from link to receipt: 15 minutes
	ReceiptLife time.Duration `koanf:"receipt_life"` // 3 minutes
	Attempts    int           `koanf:"attempts"`     // on one link: 20
}

// Peers are the compartments that eid calls.
type Peers struct {
	Gateway, Issuer api.Tickets
	Authority       api.CardAuthority
	Fraud           api.Fraud
	Audit           api.Audit
}

// A Server reads cards.
type Server struct {
	// ClientPage, if it is set before serving, is offered beside the command
	// line: a page that takes a link's token in the query parameter "reading".
	ClientPage string

	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	key    *vault.Key
	pages  *pages.Set
	tests  *web.Limiter
	rights atomic.Pointer[heldRights]
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (s *Server, err error) {
	config.Policy = Policy{cmp.Or(config.ReadingLife, 15*time.Minute), cmp.Or(config.ReceiptLife, 3*time.Minute), cmp.Or(config.Attempts, 20)}
	s = &Server{config: config, peers: peers, home: h, tests: web.NewLimiter(testsPerSecond, testsAtOnce, h.Now)}
	if s.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if err := h.VoidAfterRestore(ctx, "readings"); err != nil {
		return nil, err
	}
	if s.key, err = h.Vault.Key("readings"); err != nil {
		return nil, err
	}
	if s.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	h.Retain(time.Minute, "forget old readings", func(ctx context.Context, sweep *home.Sweep) { sweep.Expired(ctx, "readings") })
	return s, nil
}

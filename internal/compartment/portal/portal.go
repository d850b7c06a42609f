// Package portal is the citizen's self-service (Mijn DigiD): history, means,
// mandates, a download of their data, and closing the account.
//
// It is an ordinary SAML 4.x provider of the gateway (login.go), whose answer
// also carries the citizen encrypted for each compartment that has something of
// theirs. The portal cannot open those values. It keeps them while the session
// lasts (session.go), and shows each to its compartment when a page needs it.
//
// A session alone changes nothing that matters. Accounts asks for a means on
// pages of its own, and a change to a card or a mandate is an errand that waits
// for a fresh login (errand.go).
package portal

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations pages
var files embed.FS

// The pages that others link to.
const (
	Path        = "/portal/"
	PrivacyPath = Path + "privacy"
)

const (
	meansPath    = Path + "means"
	accountPath  = Path + "account"
	closePath    = Path + "close"
	mandatesPath = Path + "mandates"
	acsPath      = Path + "acs"
)

// A Policy is the operator's choices. A zero field has the value in its comment.
type Policy struct {
	Idle  time.Duration `koanf:"idle"`  // of a session: 15 minutes
	Limit time.Duration `koanf:"limit"` // of a session, however busy: 3 hours

	// Controller is who answers for the processing, and Contact how to reach
	// their privacy officer. The privacy statement says so if either is missing.
	Controller string `koanf:"controller"`
	Contact    string `koanf:"contact"`
}

// Config is what the compartment is given.
type Config struct {
	Policy
	URL  string
	Site *pages.Site
	Ring *polymorph.KeyRing // of [api.PortalParty]
	// Periods fill in the privacy statement.
	Periods privacy.Periods

	// MetadataURL is the URL of the gateway's 4.x metadata, and Client returns
	// what reaches its back channel with the portal's certificate.
	MetadataURL string
	Client      func(pki.Credential) (*http.Client, error)
}

// Peers are the compartments that the portal calls.
type Peers struct {
	Catalogue  api.Catalogue // only to register itself
	Services   api.MandateCatalogue
	History    api.History
	Accounts   api.SelfService
	Inspection api.Inspection
	Cards      api.OwnCards
	Registry   api.OwnEntries
	Mandates   api.OwnMandates
	Audit      api.Audit
}

// A Portal is the compartment.
type Portal struct {
	config Config
	peers  Peers
	home   *home.Home
	db     *store.DB
	pages  *pages.Set
	key    *vault.Key
	saml   connection
	// Logins cost a signature, and downloads a whole history.
	costly *web.Limiter
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (p *Portal, err error) {
	if min(config.Idle, config.Limit) < 0 {
		return nil, errors.New("idle and limit cannot be negative; leave one out for its default")
	}
	config.Idle, config.Limit = cmp.Or(config.Idle, 15*time.Minute), cmp.Or(config.Limit, 3*time.Hour)
	p = &Portal{config: config, peers: peers, home: h, costly: web.NewLimiter(5, 200, h.Now)}
	if p.db, err = h.OpenStore(ctx, files); err != nil {
		return nil, err
	}
	if p.pages, err = config.Site.Load(h.Name, files, h.Log); err != nil {
		return nil, err
	}
	if p.key, err = h.Vault.Key("sessions"); err != nil {
		return nil, err
	}
	h.Retain(time.Minute, "forget ended sessions", func(ctx context.Context, s *home.Sweep) { s.Expired(ctx, "sessions") })
	return p, h.VoidAfterRestore(ctx, "sessions")
}

// Routes serves the pages.
func (p *Portal) Routes(mux *http.ServeMux) {
	for pattern, handler := range map[string]pages.Handler{
		"GET " + Path + "{$}":     p.showHome,
		"GET " + Path + "login":   p.logIn,
		"GET " + acsPath:          p.consume,
		"POST " + Path + "logout": p.logOut,
		"GET " + PrivacyPath:      p.publish("privacy"),
		"GET " + Path + "service": p.publish("service"),

		"GET " + Path + "history":              p.private((*visit).showHistory),
		"GET " + meansPath:                     p.private((*visit).showMeans),
		"GET " + meansPath + "/{card}/{step}":  p.private((*visit).showCardStep),
		"POST " + meansPath + "/{card}/{step}": p.private((*visit).orderCardStep),
		"GET " + accountPath:                   p.private((*visit).showAccount),
		"POST " + accountPath:                  p.private((*visit).startChange),
		"POST " + accountPath + "/language":    p.private((*visit).setLanguage),
		"POST " + Path + "download":            p.private((*visit).download),
		"GET " + closePath:                     p.private((*visit).showClose),
		"POST " + closePath:                    p.private((*visit).startClose),

		"GET " + mandatesPath:              p.private((*visit).showMandates),
		"POST " + mandatesPath:             p.private((*visit).orderWithdrawal),
		"GET " + mandatesPath + "/grant":   p.private((*visit).showGrant),
		"POST " + mandatesPath + "/grant":  p.private((*visit).orderGrant),
		"GET " + mandatesPath + "/accept":  p.private((*visit).showAcceptance),
		"POST " + mandatesPath + "/accept": p.private((*visit).orderAcceptance),
	} {
		mux.Handle(pattern, p.pages.Handle(handler))
	}
}

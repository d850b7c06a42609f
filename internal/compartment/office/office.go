// Package office is the back office (DigiD Beheer): the staff, their roles,
// four eyes, and the pages through which they work on the other compartments.
// It stores staff and changes, and nothing about citizens.
//
// Its parts, from the bottom up:
//
//	access    roles, rights, and the conflicts that follow from them
//	refusal   the reasons for saying no
//	roster    staff, their trail of grants, and sessions
//	foureyes  changes that wait for a second person
//	console   logging in, checking a route's right, forms and the menu
//	upkeep    the watch on retention, and the data-quality report
//	…desk     one job's handlers and kinds of change
//
// To add a page, write a handler that ends in [console.Visit.Show], put its
// template in pages/ and its texts in pages/nl.toml and en.toml, and give it a
// row in routes.go and in routes_test.go. A read-only report for the privacy
// officer and the CISO takes the right [access.Oversee].
package office

import (
	"cmp"
	"context"
	"crypto/x509"
	"embed"
	"errors"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/auditdesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/carddesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/changedesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/foureyes"
	"github.com/sluier-eid/sluier/internal/compartment/office/frauddesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/providerdesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/compartment/office/schooldesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/servicedesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/staffdesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/upkeep"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
	"github.com/sluier-eid/sluier/polymorph"
)

//go:embed migrations pages
var files embed.FS

// Config is the office's keys and periods.
type Config struct {
	Site *pages.Site `koanf:"-"`
	// Orders signs what two members of the fraud team agreed on, and Team opens the answer.
	Orders api.OrderKey       `koanf:"-"`
	Team   *polymorph.KeyRing `koanf:"-"`
	// Privacy is the section [retention], on which the office keeps watch.
	Privacy privacy.Policy `koanf:"-"`

	IdleTimeout     time.Duration `koanf:"idle_timeout"`     // 15 minutes
	AbsoluteTimeout time.Duration `koanf:"absolute_timeout"` // 8 hours
	DecideWithin    time.Duration `koanf:"decide_within"`    // 14 days
	CollectWithin   time.Duration `koanf:"collect_within"`   // 3 days
	// Retention is that of ended changes and closed requests: 18 months, as of the log.
	Retention time.Duration `koanf:"retention"`
}

func (c Config) withDefaults() Config {
	const day = 24 * time.Hour
	c.IdleTimeout = cmp.Or(c.IdleTimeout, 15*time.Minute)
	c.AbsoluteTimeout = cmp.Or(c.AbsoluteTimeout, 8*time.Hour)
	c.DecideWithin = cmp.Or(c.DecideWithin, 14*day)
	c.CollectWithin = cmp.Or(c.CollectWithin, 3*day)
	c.Retention = cmp.Or(c.Retention, 548*day)
	return c
}

// Peers are the compartments that the staff work on.
type Peers struct {
	Audit      api.Audit
	Log        api.AuditReader
	Activation api.DirectEncrypter
	Accounts   api.AccountDesk
	Inspection api.MeansRegister
	Cards      api.CardDesk
	Counter    api.CardCounter
	Alerts     api.FraudAlerts
	Cases      api.FraudCases
	Providers  api.ProviderDesk
	Keys       api.KeyDesk
	Schools    api.EckID
	Upkeep     upkeep.Peers
}

// An Office is the compartment.
type Office struct {
	console *console.Console
	site    *pages.Site
	upkeep  *upkeep.Service
}

// Open opens the compartment.
func Open(ctx context.Context, h *home.Home, config Config, peers Peers) (*Office, error) {
	config = config.withDefaults()
	db, err := h.OpenStore(ctx, files)
	if err != nil {
		return nil, err
	}
	if err := h.VoidAfterRestore(ctx, "sessions"); err != nil {
		return nil, err
	}
	c := &console.Console{
		Roster: roster.New(db, h.Now, peers.Audit), Audit: peers.Audit, Now: h.Now,
		Timeouts: roster.Timeouts{Idle: config.IdleTimeout, Absolute: config.AbsoluteTimeout},
	}
	if c.Pages, err = config.Site.Load("office", files, h.Log); err != nil {
		return nil, err
	}
	c.Queue, err = foureyes.New(h, peers.Audit, foureyes.Periods{Wait: config.DecideWithin, Collect: config.CollectWithin, Keep: config.Retention})
	if err != nil {
		return nil, err
	}
	d := desks{
		changes:   changedesk.Desk{Queue: c.Queue},
		staff:     staffdesk.New(c.Roster, c.Queue),
		log:       auditdesk.New(peers.Log, c.Queue),
		cards:     carddesk.New(peers.Cards, peers.Counter, c.Queue),
		providers: providerdesk.New(peers.Providers, peers.Keys, c.Queue),
		schools:   schooldesk.New(peers.Schools, c.Queue),
		service: servicedesk.New(db, servicedesk.Peers{
			Activation: peers.Activation, Accounts: peers.Accounts, Inspection: peers.Inspection, Cards: peers.Cards,
		}, c.Queue),
		fraud: frauddesk.Desk{
			Alerts: peers.Alerts, Cases: peers.Cases, Activation: peers.Activation, Roster: c.Roster, Orders: config.Orders, Team: config.Team,
		},
	}
	if d.privacy.Upkeep, err = upkeep.New(h, config.Privacy, peers.Upkeep); err != nil {
		return nil, err
	}
	c.Routes = d.routes()
	h.Retain(time.Hour, "drop old sessions and requests", func(ctx context.Context, s *home.Sweep) {
		s.Delete(ctx, "sessions", "seen_at <= $1", s.Now.Add(-config.IdleTimeout))
		s.Delete(ctx, "requests", "closed_at < $1", s.Now.Add(-config.Retention))
	})
	return &Office{c, config.Site, d.privacy.Upkeep}, nil
}

// BackRoutes serves the office to whoever has proved a member's certificate.
func (o *Office) BackRoutes(mux *http.ServeMux) { o.console.Mount(mux, console.FromTLS) }

// StandInRoutes serves the office to everyone, as if they had the keys of these
// certificates. It is for the sandbox, and a real scheme refuses it.
func (o *Office) StandInRoutes(mux *http.ServeMux, certificates []*x509.Certificate) error {
	if !o.site.Test {
		return errors.New("only a sandbox has staff who log in without their certificate")
	}
	o.console.Mount(mux, func(*http.Request) []*x509.Certificate { return certificates })
	return nil
}

// Roster returns the staff, for an operator's commands.
func (o *Office) Roster() *roster.Roster { return o.console.Roster }

// Upkeep returns the watch on retention and data quality, for an operator's commands.
func (o *Office) Upkeep() *upkeep.Service { return o.upkeep }

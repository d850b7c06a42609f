package portal

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	pendingCookie   = "pending"
	pendingLifetime = 15 * time.Minute
)

// A pending login waits in a sealed cookie. Its artifact makes it single-use.
type pending struct {
	sp.Pending
	Errand *errand `json:"errand,omitempty"`
}

func (p *Portal) logIn(v *pages.Visit) error {
	// The cookie must be set on the host that the browser comes back to.
	if own, err := url.Parse(p.config.URL); err == nil && v.R.Host != own.Host && !v.R.URL.Query().Has("moved") {
		return v.Redirect(p.config.URL + v.R.URL.Path + "?moved")
	}
	return p.sendToGateway(v, sp.Request{Level: assurance.Basis, ServiceUUID: usualService}, nil)
}

func (p *Portal) sendToGateway(v *pages.Visit, r sp.Request, e *errand) error {
	if !p.costly.Allow(web.Address(v.R)) {
		return pages.ErrBusy
	}
	c, err := p.connect(v.Context())
	if err != nil {
		return err
	}
	now := p.home.Now()
	provider, err := c.Connect(v.Context(), now)
	if err != nil {
		return err
	}
	r.ForceAuthn = true
	draft, request := provider.AuthnRequest(r, now)
	location, err := draft.Redirect("")
	if err != nil {
		return err
	}
	if err := pages.Seal(v, p.key, pendingCookie, pending{request, e}, acsPath, now.Add(pendingLifetime)); err != nil {
		return err
	}
	return v.Redirect(location)
}

// consume is the assertion consumer service.
func (p *Portal) consume(v *pages.Visit) error {
	login, ok := pages.Sealed[pending](v, p.key, pendingCookie, p.home.Now())
	if !ok {
		return pages.ErrLoginOver
	}
	if !p.costly.Allow(web.Address(v.R)) {
		return pages.ErrBusy
	}
	v.DropCookie(pendingCookie, acsPath)
	s, err := p.resolve(v.Context(), v.R.URL.Query().Get("SAMLart"), login.Pending)
	if err != nil {
		if !errors.As(err, new(*sp.StatusError)) {
			p.home.Log.Warn("no login", "error", err)
		}
		if login.Errand != nil {
			return v.Redirect(notice("not-confirmed").on(login.Errand.Back))
		}
		return v.Redirect(notice("no-login").on(Path))
	}
	if login.Errand != nil {
		return p.runErrand(v, s, login.Errand)
	}
	uses, err := p.peers.History.List(v.Context(), api.HistoryQuery{Subject: s.at(api.HistoryParty), Limit: historyPage})
	if err != nil {
		return err
	}
	s.Earlier = earlierLogin(uses, s.Level)
	if err := p.startSession(v, s); err != nil {
		return err
	}
	return v.Redirect(Path)
}

func (p *Portal) resolve(ctx context.Context, artifact string, request sp.Pending) (*session, error) {
	c, err := p.connect(ctx)
	if err != nil {
		return nil, err
	}
	now := p.home.Now()
	provider, err := c.Connect(ctx, now)
	if err != nil {
		return nil, err
	}
	login, err := provider.Resolve(ctx, c.Client, artifact, request, now)
	if err != nil {
		return nil, err
	}
	s := &session{Level: login.Level, At: now, Subjects: map[polymorph.OIN]*polymorph.Message{}}
	for _, identifier := range login.ActingSubject {
		m, err := polymorph.ParseMessage([]byte(identifier.Value))
		if err != nil {
			return nil, err
		}
		s.Subjects[m.Recipient.OIN] = m
	}
	if i := slices.IndexFunc(further, func(o api.Order) bool { return s.Subjects[o.Recipient] == nil }); i >= 0 {
		return nil, fmt.Errorf("the answer has nothing for %s: restart, so that the portal registers anew", further[i].Recipient)
	}
	own, err := api.OpenSubject(p.config.Ring, s.at(api.PortalParty))
	s.Pseudonym = own.Secret
	return s, err
}

// earlierLogin finds the person's own last login but the present one. History
// keeps minutes, so the present one need not come first.
func earlierLogin(uses []api.Use, present assurance.Level) api.Use {
	passed := false
	for _, u := range uses {
		switch {
		case u.Role == api.RoleRepresented:
		case !passed && u.Provider == api.PortalParty.OIN && u.Level == present:
			passed = true
		default:
			return u
		}
	}
	return api.Use{}
}

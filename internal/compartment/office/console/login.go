package console

import (
	"crypto/x509"
	"errors"
	"net/http"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/compartment/office/roster"
	"github.com/sluier-eid/sluier/internal/platform/pages"
)

const (
	loginPath     = Root + "/login"
	sessionCookie = "session"
)

var errNoEntry = pages.Problem{Status: http.StatusForbidden, Text: "login.no_entry"}

// FromTLS is the wallet of a real visitor: the one certificate whose key the
// handshake has proved. The rest of their chain proves nothing.
func FromTLS(r *http.Request) []*x509.Certificate {
	if r.TLS == nil || len(r.TLS.PeerCertificates) == 0 {
		return nil
	}
	return r.TLS.PeerCertificates[:1]
}

// A door is the console on one listener.
type door struct {
	*Console
	wallet Wallet
}

// entrant returns the member with this certificate, if the visitor holds it and the member may enter.
func (d door) entrant(page *pages.Visit, f roster.Fingerprint) (roster.Member, error) {
	if !slices.ContainsFunc(d.wallet(page.R), func(c *x509.Certificate) bool { return roster.Describe(c).Fingerprint == f }) {
		return roster.Member{}, roster.ErrNoSession
	}
	m, err := d.Roster.Holder(page.Context(), f)
	if errors.Is(err, refusal.NoMember) || err == nil && !m.May(access.Enter, d.Now()) {
		return m, roster.ErrNoSession
	}
	return m, err
}

// resume asks for both the cookie and the certificate, at every request.
func (d door) resume(page *pages.Visit) (roster.Member, error) {
	session := page.Cookie(sessionCookie)
	if session == "" {
		return roster.Member{}, roster.ErrNoSession
	}
	f, err := d.Roster.ResumeSession(page.Context(), session, d.Timeouts)
	if err != nil {
		return roster.Member{}, err
	}
	return d.entrant(page, f)
}

func (door) sendToLogin(page *pages.Visit) error {
	if page.Cookie(sessionCookie) == "" {
		return page.Redirect(loginPath)
	}
	page.DropCookie(sessionCookie, Root)
	return page.Redirect(loginPath + "?ended")
}

func (d door) showLogin(page *pages.Visit) error {
	var entrants []roster.Member
	held := d.wallet(page.R)
	for _, c := range held {
		m, err := d.entrant(page, roster.Describe(c).Fingerprint)
		if err == nil {
			entrants = append(entrants, m)
		} else if !errors.Is(err, roster.ErrNoSession) {
			return err
		}
	}
	switch {
	case len(held) == 0:
		return errNoEntry
	case len(entrants) == 0:
		return d.turnAway(page)
	}
	return page.Show("login", struct {
		Staff []roster.Member
		Ended bool
	}{entrants, page.R.URL.Query().Has("ended")})
}

// turnAway records a failed login under the certificate that the visitor has proved.
func (d door) turnAway(page *pages.Visit) error {
	v := &Visit{Visit: page, console: d.Console}
	event := api.AuditEvent{Kind: api.KindIncident, Action: api.ActionLogin, Object: "office", Outcome: api.Failure, Reason: "no certificate"}
	if held := d.wallet(page.R); len(held) > 0 {
		f := roster.Describe(held[0]).Fingerprint
		event.Content, event.Reason = "certificate "+string(f), "not that of an active member with a role"
		v.Member, _ = d.Roster.Holder(page.Context(), f) // a stranger has no actor
	}
	if err := v.Record(event); err != nil {
		return err
	}
	return errNoEntry
}

func (d door) logIn(page *pages.Visit) error {
	m, err := d.entrant(page, roster.Fingerprint(page.Field("certificate")))
	if errors.Is(err, roster.ErrNoSession) {
		return d.turnAway(page)
	} else if err != nil {
		return err
	}
	v := &Visit{Visit: page, Member: m, console: d.Console}
	if err := v.Record(api.AuditEvent{Action: api.ActionLogin, Object: "office"}); err != nil {
		return err
	}
	if err := d.Roster.EndSession(v.Context(), v.Cookie(sessionCookie)); err != nil {
		return err
	}
	session, err := d.Roster.StartSession(v.Context(), m)
	if err != nil {
		return err
	}
	v.SetCookie(sessionCookie, session, Root, 0)
	return v.Redirect(Root + "/")
}

// LogOut ends the member's session.
func LogOut(v *Visit) error {
	if err := v.console.Roster.EndSession(v.Context(), v.Cookie(sessionCookie)); err != nil {
		return err
	}
	v.DropCookie(sessionCookie, Root)
	if err := v.Record(api.AuditEvent{Action: api.ActionLogout, Object: "office"}); err != nil {
		return err
	}
	return v.Redirect(loginPath)
}

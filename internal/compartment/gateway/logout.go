package gateway

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

const (
	noticeTimeout = 5 * time.Second // for all providers together
	noticesAtOnce = 32
)

// A logout is a provider's checked request to end the browser's session.
type logout struct {
	Protocol   protocolName    `json:"protocol"`
	Connection api.EntityID    `json:"connection"`
	Request    json.RawMessage `json:"request"` // only the protocol reads it
	// Session is a digest of the provider's name for the session, if the request has that.
	Session string `json:"session,omitempty"`
	// Unsigned is set if anyone could have sent it, so that the citizen must agree.
	Unsigned bool `json:"unsigned,omitempty"`
	// Brief spares the citizen the question if no one else can be told anyway.
	Brief bool `json:"brief,omitempty"`
}

// digestOf keeps out of the store whatever a provider has put in a session's name.
func digestOf(name string) string {
	if name == "" {
		return ""
	}
	return hex.EncodeToString(token.Token(name).Hash())
}

type logoutResult string

const (
	loggedOut       logoutResult = "complete"
	partlyLoggedOut logoutResult = "partial"
	stillLoggedIn   logoutResult = "declined"
)

// A notifier tells one provider, on its back channel, that a session has ended.
type notifier func(context.Context, *session) error

// beginLogout redirects to where the session's cookie goes, which a provider's
// POST would not bring along.
func (g *Gateway) beginLogout(v *pages.Visit, l logout) error {
	domains, err := g.domainsOf(v.Context(), l.Connection)
	if err != nil {
		return err
	}
	if len(domains) == 0 {
		return g.concludeLogout(v, l, loggedOut)
	}
	content, err := seal(g.inFlight, l)
	if err != nil {
		return err
	}
	id := token.New()
	if _, err := g.db.Exec(v.Context(), "INSERT INTO logouts (handle, content, expires_at) VALUES ($1, $2, $3)",
		id.Hash(), content, g.home.Now().Add(loginLifetime)); err != nil {
		return err
	}
	return v.Redirect(g.config.URL + sessionPath + string(id) + "/logout")
}

func (g *Gateway) domainsOf(ctx context.Context, connection api.EntityID) ([]string, error) {
	return store.All(ctx, g.db, store.Column[string], "SELECT DISTINCT sso_domain FROM providers WHERE connection = $1 AND sso_domain <> ''", connection)
}

// A parting is what a logout would end.
type parting struct {
	session      *session // nil if the sender is in none
	told, untold []member // the other members
	notifiers    []notifier
}

// logoutPage asks whether to log out everywhere.
type logoutPage struct{ Told, Untold []string }

// loggedOutPage leads back to the provider by a form or a link, if at all.
type loggedOutPage struct {
	Result logoutResult
	Form   *saml.Form
	Link   string
}

func (g *Gateway) continueLogout(v *pages.Visit) error {
	ctx, handle := v.Context(), token.Token(v.R.PathValue("id")).Hash()
	content, err := store.Column[[]byte](g.db.Row(ctx, "SELECT content FROM logouts WHERE handle = $1 AND expires_at > $2", handle, g.home.Now()))
	if errors.Is(err, store.ErrNoRows) {
		return errLogoutOver
	}
	if err != nil {
		return err
	}
	l, err := unseal[logout](g.inFlight, content)
	if err != nil {
		return err
	}
	p, err := g.parting(v, l)
	if err != nil {
		return err
	}
	decision := v.Field("decision")
	if ask := l.Unsigned || len(p.told) > 0 || len(p.untold) > 0 && !l.Brief; ask && p.session != nil && decision == "" {
		v.Leaves = true
		return v.Show("logout", logoutPage{namesOf(p.told), namesOf(p.untold)})
	}
	switch removed, err := g.db.Exec(ctx, "DELETE FROM logouts WHERE handle = $1", handle); {
	case err != nil:
		return err
	case removed == 0:
		return errLogoutOver
	case p.session == nil:
		return g.concludeLogout(v, l, loggedOut)
	case decision == "stay":
		return g.concludeLogout(v, l, stillLoggedIn)
	}
	if err := g.endSession(ctx, p.session); err != nil {
		return err
	}
	v.DropCookie(sessionCookie(p.session.domain), sessionPath)
	return g.concludeLogout(v, l, g.notify(ctx, p))
}

var errLogoutOver = pages.Problem{Status: pages.ErrLoginOver.Status, Text: "logout.over"}

// parting finds the browser's session that the sender of a logout has joined.
func (g *Gateway) parting(v *pages.Visit, l logout) (parting, error) {
	domains, err := g.domainsOf(v.Context(), l.Connection)
	if err != nil {
		return parting{}, err
	}
	for _, domain := range domains {
		s, err := g.session(v, domain)
		if err != nil {
			return parting{}, err
		}
		if s == nil {
			continue
		}
		members, err := g.members(v.Context(), s)
		if err != nil {
			return parting{}, err
		}
		i := slices.IndexFunc(members, func(m member) bool {
			return m.connection == l.Connection && (l.Session == "" || l.Session == digestOf(s.nameAt(m.id)))
		})
		if i >= 0 {
			sender := members[i].id
			return g.part(v.Context(), s, slices.DeleteFunc(members, func(m member) bool { return m.id == sender }))
		}
	}
	return parting{}, nil
}

func (g *Gateway) part(ctx context.Context, s *session, others []member) (parting, error) {
	p := parting{session: s}
	for _, m := range others {
		c, err := g.connection(ctx, m.connection)
		if err != nil {
			return p, err
		}
		if tell := g.protocols[m.by].notifier(m.provider, c); tell != nil {
			p.told, p.notifiers = append(p.told, m), append(p.notifiers, tell)
		} else {
			p.untold = append(p.untold, m)
		}
	}
	return p, nil
}

// notify logs no failure: that would put a provider beside a citizen's moment.
func (g *Gateway) notify(ctx context.Context, p parting) logoutResult {
	ctx, cancel := context.WithTimeout(ctx, noticeTimeout)
	defer cancel()
	var notices errgroup.Group
	notices.SetLimit(noticesAtOnce)
	for _, tell := range p.notifiers {
		notices.Go(func() error { return tell(ctx, p.session) })
	}
	if notices.Wait() != nil {
		return partlyLoggedOut
	}
	return loggedOut
}

func (g *Gateway) concludeLogout(v *pages.Visit, l logout, result logoutResult) error {
	event := api.AuditEvent{Kind: api.KindTransaction, Action: api.ActionLogout, Object: "session", Outcome: api.Success}
	if result != loggedOut {
		event.Outcome, event.Reason = api.Failure, fmt.Sprint("logout ", result)
	}
	if err := g.record(v.Context(), event.From(api.VisitorOf(v.R))); err != nil {
		return err
	}
	c, err := g.connection(v.Context(), l.Connection)
	if err != nil {
		return err
	}
	return g.protocols[l.Protocol].answerLogout(v, c, l.Request, result)
}

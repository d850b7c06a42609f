package gateway

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const (
	loginLifetime = 15 * time.Minute
	browserCookie = "login"
)

var errReplayed = errors.New("the request was seen before")

// A protocol is a way in which providers ask for logins and fetch the answers.
type protocol interface {
	// handOver says how an answer gets to the provider.
	handOver(a answer) (handoff, error)
	// answerLogout sends the browser back to the provider that asked for a logout.
	answerLogout(v *pages.Visit, to *connection, request json.RawMessage, result logoutResult) error
	// notifier returns nil for a provider that cannot be told of a logout.
	notifier(p provider, c *connection) notifier
}

type protocolName string

// A login is a provider's verified request, until it is answered.
type login struct {
	id       string
	provider provider
	protocol protocolName
	request  json.RawMessage // only the protocol reads it
	levels   levelRange
	wishes   wishes

	// While it is being answered.
	reused   *session // if that takes the place of a means
	scenario Scenario
	forWhom  *forWhom // once the citizen has been asked that
}

// wishes are what a request says about single sign-on and mandates.
type wishes struct {
	Fresh   bool          `json:"fresh,omitempty"`   // no session will do
	MaxAge  time.Duration `json:"max_age,omitempty"` // nor one whose means was checked longer ago
	Passive bool          `json:"passive,omitempty"` // no page may be shown
	Confirm bool          `json:"confirm,omitempty"` // a page must be shown

	Service       api.MandateServiceID `json:"service,omitempty"`        // if a representative may log in
	MustRepresent bool                 `json:"must_represent,omitempty"` // and no one else
	Granting      bool                 `json:"granting,omitempty"`       // the portal is about to grant a mandate
}

// A levelRange is the levels that answer a request. It can be empty.
type levelRange struct{ min, max assurance.Level }

func (r levelRange) accepts(level assurance.Level) bool { return r.min <= level && level <= r.max }

// path is also that of the login's cookie, so each login in a browser has its
// own, and no means is ever sent one.
func (l login) path() string { return "/login/" + l.id }

// A requestID identifies a provider's message, which counts only once.
type requestID struct {
	connection api.EntityID
	id         string
	window     time.Duration // for which it could be replayed
}

// admit notes a request, and gives errReplayed if it was noted before.
func (g *Gateway) admit(ctx context.Context, tx *store.Tx, r requestID) error {
	digest := sha256.Sum256([]byte(string(r.connection) + "\x00" + r.id))
	added, err := tx.Exec(ctx, "INSERT INTO seen_requests (digest, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING",
		digest[:], g.home.Now().Add(r.window))
	if err == nil && added == 0 {
		return errReplayed
	}
	return err
}

// begin stores a login, binds it to the browser, and sends that on. A request
// that is not signed has no ID.
func (g *Gateway) begin(v *pages.Visit, l login, r *requestID) (err error) {
	var script *Script
	if g.config.Sandbox != nil {
		if script, err = g.config.Sandbox.StandIn(v.R, l.levels.min); err != nil {
			return err
		}
	}
	wishes, err := json.Marshal(l.wishes)
	if err != nil {
		return err
	}
	ctx, browser := v.Context(), token.New()
	l.id = rand.Text()
	err = g.db.Interim.Write(ctx, func(tx *store.Tx) error {
		if r != nil {
			if err := g.admit(ctx, tx, *r); err != nil {
				return err
			}
		}
		_, err := tx.Exec(ctx, `
			INSERT INTO logins (id, browser, provider, protocol, request, wishes, min_level, max_level, expires_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
			l.id, browser.Hash(), l.provider.id, l.protocol, string(l.request), string(wishes), l.levels.min, l.levels.max,
			g.home.Now().Add(loginLifetime))
		return err
	})
	if err != nil {
		return err
	}
	v.SetCookie(browserCookie, browser, l.path(), loginLifetime)
	url := g.config.URL + l.path()
	if script != nil {
		if script.Ending != api.Proven || script.Scenario != "" || l.provider.SSODomain == "" {
			return g.play(v, l, script)
		}
		// The proof goes in the browser's session, whose cookie is not sent here.
		if url, err = g.leave(ctx, l, api.Redemption{Ending: api.Proven, Proof: script.Proof}); err != nil {
			return err
		}
	}
	return v.Redirect(url)
}

func (g *Gateway) play(v *pages.Visit, l login, script *Script) error {
	l.scenario = script.Scenario
	if script.Ending != api.Proven {
		return g.fail(v, l, script.Ending)
	}
	return g.finish(v, l, script.Proof)
}

// resume returns the login that a page is about, if this browser began it.
func (g *Gateway) resume(v *pages.Visit) (l login, err error) {
	l.id = v.R.PathValue("id")
	var wishes []byte
	l.provider, err = g.scanProviderAnd(g.db.ByKey().Row(v.Context(), `
		SELECT `+providerColumns+`, protocol, request, wishes, min_level, max_level
		FROM logins JOIN providers ON entity_id = provider
		WHERE id = $1 AND browser = $2 AND expires_at > $3`, l.id, v.Cookie(browserCookie).Hash(), g.home.Now()),
		&l.protocol, (*[]byte)(&l.request), &wishes, &l.levels.min, &l.levels.max)
	if errors.Is(err, store.ErrNoRows) {
		return l, pages.ErrLoginOver
	}
	if err == nil {
		err = json.Unmarshal(wishes, &l.wishes)
	}
	return l, err
}

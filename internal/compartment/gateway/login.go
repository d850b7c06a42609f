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
	// handOver draws the handle under which the answer to request will wait,
	// and returns it with the URL that brings it to the provider.
	handOver(request json.RawMessage) (handle token.Token, url string, err error)
}

type protocolName string

// A login is a provider's verified request, until it is answered.
type login struct {
	id       string
	provider provider
	protocol protocolName
	request  json.RawMessage // only the protocol reads it
	levels   levelRange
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

// begin stores a login, binds it to the browser, and sends that on.
func (g *Gateway) begin(v *pages.Visit, l login, r requestID) (err error) {
	var standIn *api.Proof
	if g.config.Sandbox != nil {
		if standIn, err = g.config.Sandbox.StandIn(v.R); err != nil {
			return err
		}
	}
	ctx, browser := v.Context(), token.New()
	l.id = rand.Text()
	err = g.db.Write(ctx, func(tx *store.Tx) error {
		if err := g.admit(ctx, tx, r); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `
			INSERT INTO logins (id, browser, provider, protocol, request, min_level, max_level, expires_at)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
			l.id, browser.Hash(), l.provider.id, l.protocol, string(l.request), l.levels.min, l.levels.max,
			g.home.Now().Add(loginLifetime))
		return err
	})
	if err != nil {
		return err
	}
	if standIn != nil {
		return g.finish(v, l, *standIn)
	}
	v.SetCookie(browserCookie, browser, l.path(), loginLifetime)
	return v.Redirect(g.config.URL + l.path())
}

// resume returns the login that a page is about, if this browser began it.
func (g *Gateway) resume(v *pages.Visit) (l login, err error) {
	l.id = v.R.PathValue("id")
	var provider api.EntityID
	err = g.db.Row(v.Context(), `
		SELECT provider, protocol, request, min_level, max_level FROM logins
		WHERE id = $1 AND browser = $2 AND expires_at > $3`, l.id, v.Cookie(browserCookie).Hash(), g.home.Now()).
		Scan(&provider, &l.protocol, (*[]byte)(&l.request), &l.levels.min, &l.levels.max)
	if errors.Is(err, store.ErrNoRows) {
		return l, pages.ErrLoginOver
	}
	if err == nil {
		l.provider, err = g.provider(v.Context(), provider)
	}
	return l, err
}

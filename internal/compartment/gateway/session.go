package gateway

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

// sessionPath keeps the session's cookie from the means on the same host.
const sessionPath = "/login/"

// SSO holds the timers of single sign-on.
type SSO struct {
	// Idle is how long after its last use a session admits any provider of its
	// domain, and Grace how much longer it admits those that have joined.
	// Both are 15 minutes by default.
	Idle  time.Duration `koanf:"idle"`
	Grace time.Duration `koanf:"grace"`
	// Limit is how long one check of a means counts at most: 3 hours by default.
	Limit time.Duration `koanf:"limit"`
}

func (s SSO) withDefaults() SSO {
	return SSO{cmp.Or(s.Idle, 15*time.Minute), cmp.Or(s.Grace, 15*time.Minute), cmp.Or(s.Limit, 3*time.Hour)}
}

// A session is a browser's single sign-on in one domain. The browser keeps it,
// in a sealed cookie. The store has its timers, and for each provider that has
// joined a tag, which without the cookie's secret says nothing.
type session struct {
	Secret  token.Token `json:"secret"`
	Proof   api.Proof   `json:"proof"`
	At      time.Time   `json:"at"` // when the means was checked
	Address netip.Addr  `json:"address"`

	domain string
	usedAt time.Time
	joined map[string]bool // by tag
}

func sessionCookie(domain string) string { return "session-" + domain }

func (s *session) tag(purpose string, id api.EntityID) string {
	mac := hmac.New(sha256.New, []byte(s.Secret))
	mac.Write([]byte(purpose + "\x00" + string(id)))
	return hex.EncodeToString(mac.Sum(nil)[:20])
}

// nameAt is what one provider, and no other, knows the session by.
func (s *session) nameAt(id api.EntityID) string { return "_" + s.tag("name", id) }

func (s *session) has(id api.EntityID, by protocolName) bool { return s.joined[s.tag(string(by), id)] }

// level is what a login from the session is worth: the higher levels say that
// a means was checked just now.
func (s *session) level() assurance.Level { return min(s.Proof.Level, assurance.Midden) }

// admits reports whether the session can answer a login without a means.
func (s *session) admits(l login, from netip.Addr, now time.Time, timers SSO) bool {
	switch {
	case s == nil, l.wishes.Fresh, from != s.Address, !l.levels.accepts(s.level()):
		return false
	case l.wishes.MaxAge > 0 && now.Sub(s.At) > l.wishes.MaxAge:
		return false
	}
	return now.Sub(s.usedAt) < timers.Idle || s.has(l.provider.id, l.protocol)
}

// proof is randomised anew, so that the transformer cannot link a session's logins.
func (s *session) proof() (p api.Proof, err error) {
	p = s.Proof
	p.Level = s.level()
	p.PIP, err = p.PIP.Randomize(rand.Reader)
	return p, err
}

// session returns the browser's live session in a domain, or nil.
func (g *Gateway) session(v *pages.Visit, domain string) (*session, error) {
	s, ok := pages.Sealed[session](v, g.cookies, sessionCookie(domain), g.home.Now())
	if !ok {
		return nil, nil
	}
	err := g.db.Row(v.Context(), "SELECT used_at FROM sessions WHERE handle = $1 AND expires_at > $2", s.Secret.Hash(), g.home.Now()).Scan(&s.usedAt)
	if errors.Is(err, store.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	tags, err := store.All(v.Context(), g.db, store.Column[string], "SELECT tag FROM session_members WHERE session = $1", s.Secret.Hash())
	s.domain, s.joined = domain, map[string]bool{}
	for _, tag := range tags {
		s.joined[tag] = true
	}
	return &s, err
}

// startSession puts a fresh proof in the browser's session. If that was someone
// else's it ends, and its providers are no part of the new one.
func (g *Gateway) startSession(v *pages.Visit, domain string, proof api.Proof, inHistory *polymorph.Message) (*session, error) {
	ctx, now := v.Context(), g.home.Now()
	s := &session{Secret: token.New(), Proof: proof, At: now, Address: api.VisitorOf(v.R).Address}
	old, err := g.session(v, domain)
	if err != nil {
		return nil, err
	}
	if old != nil {
		same, err := g.belongsTo(ctx, old, inHistory)
		if same {
			s.Secret = old.Secret
		} else if err == nil {
			err = g.endSession(ctx, old)
		}
		if err != nil {
			return nil, err
		}
	}
	if _, err := g.db.Exec(ctx, "INSERT INTO sessions (handle, used_at, expires_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING",
		s.Secret.Hash(), now, now.Add(g.config.SSO.Idle)); err != nil {
		return nil, err
	}
	return s, pages.Seal(v, g.cookies, sessionCookie(domain), s, sessionPath, now.Add(g.config.SSO.Limit))
}

// belongsTo asks history, since the gateway has no name for anyone to compare.
func (g *Gateway) belongsTo(ctx context.Context, s *session, inHistory *polymorph.Message) (bool, error) {
	holder, err := g.holderFor(ctx, s, api.HistoryParty.VP())
	if err != nil {
		return false, err
	}
	return g.peers.Likeness.Same(ctx, api.SubjectPair{holder, inHistory})
}

// holderFor encrypts the holder of a session for one recipient.
func (g *Gateway) holderFor(ctx context.Context, s *session, order api.Order) (*polymorph.Message, error) {
	proof, err := s.proof()
	if err != nil {
		return nil, err
	}
	messages, err := g.peers.Transformer.Transform(ctx, api.Transformation{PIP: proof.PIP, Orders: []api.Order{order}})
	if err != nil {
		return nil, err
	}
	return messages[0], nil
}

// join adds a login's provider to a session, unless a logout has just ended that.
func (g *Gateway) join(ctx context.Context, s *session, l login) error {
	now, timers := g.home.Now(), g.config.SSO
	left := min(timers.Idle+timers.Grace, s.At.Add(timers.Limit).Sub(now))
	return g.db.Write(ctx, func(tx *store.Tx) error {
		live, err := tx.Exec(ctx, "UPDATE sessions SET used_at = $1, expires_at = $2 WHERE handle = $3", now, now.Add(left), s.Secret.Hash())
		if err != nil || live == 0 {
			return cmp.Or(err, error(pages.ErrLoginOver))
		}
		_, err = tx.Exec(ctx, "INSERT INTO session_members (session, tag) VALUES ($1, $2) ON CONFLICT DO NOTHING",
			s.Secret.Hash(), s.tag(string(l.protocol), l.provider.id))
		return err
	})
}

func (g *Gateway) endSession(ctx context.Context, s *session) error {
	_, err := g.db.Exec(ctx, "DELETE FROM sessions WHERE handle = $1", s.Secret.Hash())
	return err
}

// A member is a provider that has joined a session, and how.
type member struct {
	provider
	by protocolName
}

// members finds out who has joined, by trying the tag of each provider in the domain.
func (g *Gateway) members(ctx context.Context, s *session) (members []member, err error) {
	providers, err := store.All(ctx, g.db, g.scanProvider, selectProviders+" WHERE sso_domain = $1 ORDER BY entity_id", s.domain)
	protocols := slices.Sorted(maps.Keys(g.protocols))
	for _, p := range providers {
		for _, by := range protocols {
			if s.has(p.id, by) {
				members = append(members, member{p, by})
			}
		}
	}
	return members, err
}

func namesOf(members []member) (names []string) {
	for _, m := range members {
		names = append(names, m.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

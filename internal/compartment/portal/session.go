package portal

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/json"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/polymorph"
)

const sessionCookie = "session"

// A session is one login at the portal.
type session struct {
	Pseudonym api.Secret `json:"pseudonym"` // the portal's own, to know the person again
	// Subjects are the person as each compartment can read them.
	Subjects map[polymorph.OIN]*polymorph.Message `json:"subjects"`
	Level    assurance.Level                      `json:"level"`
	At       time.Time                            `json:"at"`
	Earlier  api.Use                              `json:"earlier,omitzero"` // the last login before this visit
	Offer    api.MandateOffer                     `json:"offer,omitzero"`   // if this login granted a mandate

	expires time.Time
}

func (s *session) at(party api.Party) *polymorph.Message { return s.Subjects[party.OIN] }

// expiry is when a session ends if it is used now and no more.
func (p *Portal) expiry(s *session) time.Time {
	now := p.home.Now()
	return now.Add(min(p.config.Idle, s.At.Add(p.config.Limit).Sub(now)))
}

// sessionCipher takes the browser's cookie. A session ties one person's
// pseudonyms together, so the store and its keys must not be enough to read it.
func (p *Portal) sessionCipher(cookie token.Token) (cipher.AEAD, error) {
	block, err := aes.NewCipher(p.key.Tag([]byte(cookie)))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// startSession gives the browser a new cookie, whatever it had.
func (p *Portal) startSession(v *pages.Visit, s *session) error {
	cookie := token.New()
	aead, err := p.sessionCipher(cookie)
	if err != nil {
		return err
	}
	plain, err := json.Marshal(s)
	if err != nil {
		return err
	}
	_, err = p.db.Exec(v.Context(), "INSERT INTO sessions (handle, content, expires_at) VALUES ($1, $2, $3)",
		cookie.Hash(), aead.Seal(nil, nil, plain, nil), p.expiry(s))
	if err == nil {
		err = p.forget(v)
	}
	if err == nil {
		v.SetCookie(sessionCookie, cookie, Path, 0)
	}
	return err
}

// session returns the browser's live session, or nil, and counts as a use of it.
func (p *Portal) session(v *pages.Visit) (*session, error) {
	cookie := v.Cookie(sessionCookie)
	sealed, err := store.Column[[]byte](p.db.Row(v.Context(),
		"SELECT content FROM sessions WHERE handle = $1 AND expires_at > $2", cookie.Hash(), p.home.Now()))
	if errors.Is(err, store.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	aead, err := p.sessionCipher(cookie)
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, err
	}
	s := new(session)
	if err := json.Unmarshal(plain, s); err != nil {
		return nil, err
	}
	s.expires = p.expiry(s)
	_, err = p.db.Exec(v.Context(), "UPDATE sessions SET expires_at = $1 WHERE handle = $2", s.expires, cookie.Hash())
	return s, err
}

func (p *Portal) forget(v *pages.Visit) error {
	_, err := p.db.Exec(v.Context(), "DELETE FROM sessions WHERE handle = $1", v.Cookie(sessionCookie).Hash())
	return err
}

// endSession sends the browser to the first page, which says why.
func (p *Portal) endSession(v *pages.Visit, why notice) error {
	if err := p.forget(v); err != nil {
		return err
	}
	v.DropCookie(sessionCookie, Path)
	v.DropCookie(pendingCookie, acsPath)
	return v.Redirect(why.on(Path))
}

func (p *Portal) logOut(v *pages.Visit) error { return p.endSession(v, "logged-out") }

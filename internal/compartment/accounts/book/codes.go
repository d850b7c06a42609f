package book

import (
	"context"
	"crypto/hmac"
	"errors"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const (
	smsDigits    = 6
	smsLifetime  = 10 * time.Minute
	mailLifetime = 30 * time.Minute
	codesAnHour  = 10 // by SMS, and by mail, for one account
)

// A slot holds one code: a new one takes the place of the last.
type slot struct{ purpose, owner string }

func loginSlot(id api.AccountID) slot      { return slot{"sms", string(id)} }
func activationSlot(id api.AccountID) slot { return slot{"activation code", string(id)} }
func emailSlot(id api.AccountID) slot      { return slot{"e-mail code", string(id)} }
func phoneSlot(id api.AccountID) slot      { return slot{"phone code", string(id)} }
func appSlot(app string) slot              { return slot{"app code", app} }
func recoverySlot(username string) slot    { return slot{"recovery code", username} }

func (b *Book) slotName(s slot) []byte { return b.tag("slot", s.purpose, s.owner) }

func (b *Book) codeTag(s slot, c code.Code) []byte {
	return b.tag("code", string(b.slotName(s)), string(c))
}

// issue puts a code in a slot, with fresh tries, and returns when it expires.
func (e *edit) issue(s slot, c code.Code, subject string, lifetime time.Duration) time.Time {
	name, until := e.book.slotName(s), e.now.Add(lifetime)
	e.exec(`INSERT INTO codes (name, account, tag, subject, expires_at) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (name) DO UPDATE SET tag = $3, subject = $4, expires_at = $5`, name, e.id, e.book.codeTag(s, c), subject, until)
	e.forgive(name)
	return until
}

func (e *edit) textCode(s slot, subject, phone, text string) {
	e.ration(codesAnHour, time.Hour, "text messages", string(e.id))
	c := code.Digits(smsDigits)
	e.sms(phone, post.Notice{Text: text, Code: c, Until: e.issue(s, c, subject, smsLifetime)})
}

func (e *edit) postCode(s slot, prefix code.Prefix, subject string, n post.Notice) {
	e.rationLetters(n.Text + string(n.Means))
	n.Code = code.New(prefix)
	n.Until = e.issue(s, n.Code, subject, e.book.config.LetterLifetime)
	e.letter(n)
}

// holds reports whether a slot has this code, and leaves it there.
func (b *Book) holds(ctx context.Context, s slot, c code.Code) (bool, error) {
	tag, err := store.Column[[]byte](b.db.Row(ctx, "SELECT tag FROM codes WHERE name = $1 AND expires_at > $2", b.slotName(s), b.home.Now()))
	if errors.Is(err, store.ErrNoRows) {
		err = nil
	}
	return hmac.Equal(tag, b.codeTag(s, c)), err
}

// tryCode spends one of a code's tries. The edit that follows uses the code up.
func (b *Book) tryCode(ctx context.Context, id api.AccountID, s slot, c code.Code, visitor api.Visitor) error {
	outlast := max(b.config.LetterLifetime, mailLifetime)
	return b.try(ctx, guess{
		account: id, object: s.purpose, visitor: visitor,
		counter: b.slotName(s), limit: limit{b.config.Tries, outlast, outlast}, wrong: refusal.WrongCode, locked: refusal.WrongCode,
		right: func() (bool, error) { return b.holds(ctx, s, c) },
	})
}

// use takes a code out of its slot, and returns what it confirms.
func (e *edit) use(s slot, c code.Code) (subject string) {
	err := e.tx.Row(e.ctx, "DELETE FROM codes WHERE name = $1 AND tag = $2 AND account = $3 RETURNING subject",
		e.book.slotName(s), e.book.codeTag(s, c), e.id).Scan(&subject)
	if errors.Is(err, store.ErrNoRows) {
		err = refusal.WrongCode
	}
	e.keep(err)
	return subject
}

package book

import (
	"context"
	"net/mail"
	"regexp"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// maxEmail is the longest path of RFC 5321, without its brackets.
const maxEmail = 254

// An Email is a bare address in lower case.
type Email string

// ParseEmail reads an address as people type it.
func ParseEmail(typed string) (Email, error) {
	typed = strings.ToLower(strings.TrimSpace(typed))
	if len(typed) > maxEmail {
		return "", refusal.BadEmail
	}
	parsed, err := mail.ParseAddress(typed)
	if _, domain, _ := strings.Cut(typed, "@"); err != nil || parsed.Address != typed || !strings.Contains(domain, ".") {
		return "", refusal.BadEmail
	}
	return Email(typed), nil
}

// A Phone is a mobile number in E.164.
type Phone string

var (
	phoneFiller = strings.NewReplacer("(0)", "", " ", "", "\u00a0", "", "-", "", ".", "", "(", "", ")", "")
	e164        = regexp.MustCompile(`^\+[1-9][0-9]{7,14}$`)
	dutchMobile = regexp.MustCompile(`^\+316[0-9]{8}$`)
)

// ParsePhone reads a Dutch mobile number, or any with a country code.
func ParsePhone(typed string) (Phone, error) {
	number := phoneFiller.Replace(strings.TrimSpace(typed))
	if rest, ok := strings.CutPrefix(number, "00"); ok {
		number = "+" + rest
	} else if rest, ok := strings.CutPrefix(number, "0"); ok {
		number = "+31" + rest
	}
	if !e164.MatchString(number) || strings.HasPrefix(number, "+31") && !dutchMobile.MatchString(number) {
		return "", refusal.BadPhone
	}
	return Phone(number), nil
}

// ProposeEmail sends a code to an address, which counts once that comes back.
func (b *Book) ProposeEmail(ctx context.Context, h Holder, address Email) error {
	return b.editFor(ctx, h, func(e *edit) error {
		e.ration(codesAnHour, time.Hour, "mails", string(e.id))
		c := code.New(code.Email)
		e.mail(string(address), post.Notice{Text: "code.email", Code: c, Until: e.issue(emailSlot(e.id), c, string(address), mailLifetime)})
		return nil
	})
}

// ConfirmEmail makes the proposed address the account's.
func (b *Book) ConfirmEmail(ctx context.Context, h Holder, c code.Code, visitor api.Visitor) error {
	if err := b.tryCode(ctx, h.Account, emailSlot(h.Account), c, visitor); err != nil {
		return err
	}
	return b.editFor(ctx, h, func(e *edit) error {
		address := e.use(emailSlot(e.id), c)
		e.limitSharing("SELECT count(*) FROM accounts WHERE email = $1 AND pseudonym <> $2", address)
		e.setEmail(address, visitor)
		return nil
	})
}

// RemoveEmail leaves the account without an address.
func (b *Book) RemoveEmail(ctx context.Context, h Holder, visitor api.Visitor) error {
	return b.editFor(ctx, h, func(e *edit) error {
		e.setEmail("", visitor)
		return nil
	})
}

func (e *edit) setEmail(address string, visitor api.Visitor) {
	e.email, e.reminded = address, e.now
	e.voidRecovery()
	e.record(api.ActionUpdate, "email", by(visitor))
	if e.state != api.AccountRequested {
		e.tell("email-changed")
	}
}

// ProposePhone sends a code to a number, which counts once that comes back.
func (b *Book) ProposePhone(ctx context.Context, h Holder, number Phone) error {
	return b.editFor(ctx, h, func(e *edit) error {
		e.textCode(phoneSlot(e.id), string(number), string(number), "code.phone")
		return nil
	})
}

// ConfirmPhone has SMS codes go to the proposed number: at once for a holder
// with two factors, and otherwise after a letter.
func (b *Book) ConfirmPhone(ctx context.Context, h Holder, c code.Code, visitor api.Visitor) error {
	if err := b.tryCode(ctx, h.Account, phoneSlot(h.Account), c, visitor); err != nil {
		return err
	}
	return b.editFor(ctx, h, func(e *edit) error {
		number := e.use(phoneSlot(e.id), c)
		e.limitSharing("SELECT count(*) FROM means JOIN accounts ON accounts.id = account WHERE phone = $1 AND pseudonym <> $2", number)
		e.voidRecovery()
		e.offer(h, e.add(means{kind: api.MeansSMS, phone: number}), visitor)
		return nil
	})
}

// limitSharing comes after the code, so that only the owner of an address or
// number learns that it is in use.
func (e *edit) limitSharing(query, contact string) {
	others, err := store.Column[int](e.tx.Row(e.ctx, query, contact, e.pseudonym))
	if e.keep(err); others >= e.book.config.MaxSharing {
		e.keep(refusal.SharedTooWidely)
	}
}

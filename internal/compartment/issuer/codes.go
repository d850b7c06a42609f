package issuer

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	decimal          = "0123456789"
	revocationDigits = 16
	unblockDigits    = 12
)

var (
	errWrongCode = fmt.Errorf("%w: the code is wrong", api.ErrNotAllowed)
	errLockedOut = fmt.Errorf("%w: too many wrong codes", api.ErrNotAllowed)
)

// draw returns n characters of an alphabet, each as likely as the others.
func draw(alphabet string, n int) string {
	drawn := make([]byte, 0, n)
	for len(drawn) < n {
		var b [1]byte
		rand.Read(b[:])
		if int(b[0]) < 256-256%len(alphabet) {
			drawn = append(drawn, alphabet[int(b[0])%len(alphabet)])
		}
	}
	return string(drawn)
}

// digitsOf drops whatever a person typed between the digits of a code.
func digitsOf(typed string) string {
	return strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, typed)
}

func (i *Issuer) tag(parts ...string) []byte { return i.key.Tag([]byte(strings.Join(parts, "\x00"))) }

func (i *Issuer) codeTag(step api.CardStep, r *record, typed string) []byte {
	return i.tag(string(step), string(r.ID), digitsOf(typed))
}

// guess counts a try before it is judged, so that parallel tries get no more
// than the limit between them.
func (i *Issuer) guess(ctx context.Context, target []byte) error {
	now := i.home.Now()
	tries, err := store.Column[int](i.db.Returning(ctx, `
		INSERT INTO guesses (target, tries, until_at) VALUES ($1, 1, $2)
		ON CONFLICT (target) DO UPDATE SET
			tries = CASE WHEN guesses.until_at > $3 THEN guesses.tries + 1 ELSE 1 END,
			until_at = CASE WHEN guesses.until_at > $3 THEN guesses.until_at ELSE $2 END
		RETURNING tries`, target, now.Add(i.config.CodeLockout), now))
	if err == nil && tries > i.config.CodeTries {
		return errLockedOut
	}
	return err
}

// pick returns the person's card that matches what they typed. A BSN without
// cards is counted and answered like any other.
func (i *Issuer) pick(ctx context.Context, by actor, step api.CardStep, bsn polymorph.BSN, matches func(*record) bool) (*record, error) {
	event := i.event(by, api.ActionUpdate, "", string(step))
	target := i.tag("guess", string(step), bsn.Digits())
	if err := i.guess(ctx, target); err != nil {
		return nil, i.refused(ctx, event, err)
	}
	records, err := i.recordsOf(ctx, bsn)
	if err != nil {
		return nil, err
	}
	if n := slices.IndexFunc(records, matches); n >= 0 {
		_, err := i.db.Exec(ctx, "UPDATE guesses SET tries = tries - 1 WHERE target = $1", target)
		return records[n], err
	}
	return nil, i.refused(ctx, event, errWrongCode)
}

// revokeByCode also succeeds for a card that has ended already: its holder has
// what they came for.
func (i *Issuer) revokeByCode(ctx context.Context, by actor, bsn polymorph.BSN, code string) (api.Card, error) {
	r, err := i.pick(ctx, by, api.StepRevoke, bsn, func(r *record) bool {
		return hmac.Equal(r.secrets.Revocation, i.codeTag(api.StepRevoke, r, code))
	})
	if err != nil {
		return api.Card{}, err
	}
	if state := r.at(i.home.Now()).State(); state == api.CardRevoked || state == api.CardExpired {
		r.Pending = !i.deliver(ctx, r)
		return r.at(i.home.Now()), nil
	}
	return i.take(ctx, by, r.ID, api.StepRevoke, nil)
}

// requestPUK does not tell whether a letter goes out, which would show who has
// which document.
func (i *Issuer) requestPUK(ctx context.Context, by actor, bsn polymorph.BSN, number string) error {
	number = strings.ToUpper(strings.Join(strings.Fields(number), ""))
	r, err := i.pick(ctx, by, api.StepSendPUK, bsn, func(r *record) bool { return r.Number == number })
	if err == nil {
		_, err = i.take(ctx, by, r.ID, api.StepSendPUK, nil)
	}
	if errors.Is(err, api.ErrNotAllowed) && !errors.Is(err, errLockedOut) {
		return nil
	}
	return err
}

func (i *Issuer) unblock(ctx context.Context, by actor, id api.CardID, code string) (api.Card, error) {
	if err := i.guess(ctx, i.tag("guess", string(stepUnblock), string(id))); err != nil {
		return api.Card{}, i.refused(ctx, i.event(by, api.ActionUpdate, id, string(stepUnblock)), err)
	}
	return i.take(ctx, by, id, stepUnblock, func(r *record) error {
		s := &r.secrets
		if !hmac.Equal(s.Unblock, i.codeTag(stepUnblock, r, code)) || i.home.Now().Sub(s.CodeSent) >= i.config.UnblockCodeLife {
			return errWrongCode
		}
		s.Unblock, s.CodeSent = nil, time.Time{}
		return nil
	})
}

package mandates

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"errors"
	"strings"
	"time"
	"unicode"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const guessWindow = time.Hour

// newCode returns 60 random bits in base32, grouped for reading aloud.
func newCode() api.MandateCode {
	text := rand.Text()
	return api.MandateCode(text[:4] + "-" + text[4:8] + "-" + text[8:12])
}

// Base32 lacks these digits, because people take them for letters.
var lookAlikes = strings.NewReplacer("0", "O", "1", "I", "8", "B")

// codeTag reads a code in any letter case, with any spaces and dashes.
func (r *Register) codeTag(typed api.MandateCode) []byte {
	groups := strings.FieldsFunc(string(typed), func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) })
	return r.tag("code", []byte(lookAlikes.Replace(strings.ToUpper(strings.Join(groups, "")))))
}

// VetAcceptance implements [api.OwnMandates].
func (r *Register) VetAcceptance(ctx context.Context, a api.MandateAcceptance) (api.Mandate, error) {
	p, err := r.party(a.Subject)
	if err != nil {
		return api.Mandate{}, err
	}
	return r.vetAcceptance(ctx, p, a)
}

func (r *Register) vetAcceptance(ctx context.Context, p party, a api.MandateAcceptance) (m api.Mandate, _ error) {
	if err := r.vetParty(ctx, r.db, p, api.RoleRepresentative, a.Label); err != nil {
		return m, err
	}
	if err := r.countGuess(ctx, p); err != nil {
		return m, err
	}
	var represented []byte
	err := r.db.Row(ctx, `
		SELECT id, service_name, level, from_at, before_at, pseudonym FROM mandates JOIN parties ON mandate = id
		WHERE code = $1 AND ends_at > $2`, r.codeTag(a.Code), r.home.Now()).Scan(&m.ID, &m.Service, &m.Level, &m.From, &m.Before, &represented)
	if errors.Is(err, store.ErrNoRows) {
		return m, cmp.Or(r.audit.Record(ctx, api.AuditEvent{
			Kind: api.KindIncident, Application: r.home.Name, Action: api.ActionUpdate, Object: "mandate",
			Outcome: api.Failure, Reason: api.ErrMandateCode.Error(),
		}), error(api.ErrMandateCode))
	}
	if err == nil {
		_, err = r.db.Exec(ctx, "UPDATE guesses SET tries = tries - 1 WHERE pseudonym = $1", p.tag)
	}
	if err == nil && hmac.Equal(represented, p.tag) {
		return api.Mandate{}, api.ErrMandateOwn
	}
	m.Role, m.Label, m.State = api.RoleRepresentative, api.MandateLabel(tidy(a.Label)), api.MandateOffered
	return m, err
}

// countGuess comes before a code is judged, so that parallel tries share the limit.
func (r *Register) countGuess(ctx context.Context, p party) error {
	now := r.home.Now()
	return r.db.Write(ctx, func(tx *store.Tx) error {
		if _, err := tx.Exec(ctx, "DELETE FROM guesses WHERE pseudonym = $1 AND expires_at <= $2", p.tag, now); err != nil {
			return err
		}
		counted, err := tx.Exec(ctx, `
			INSERT INTO guesses (pseudonym, tries, expires_at) VALUES ($1, 1, $2)
			ON CONFLICT (pseudonym) DO UPDATE SET tries = guesses.tries + 1 WHERE guesses.tries < $3`,
			p.tag, now.Add(guessWindow), r.config.CodeTries)
		if err == nil && counted == 0 {
			return api.ErrMandateTries
		}
		return err
	})
}

// Accept implements [api.OwnMandates].
func (r *Register) Accept(ctx context.Context, a api.MandateAcceptance) error {
	p, err := r.party(a.Subject)
	if err != nil {
		return err
	}
	m, err := r.vetAcceptance(ctx, p, a)
	if err != nil {
		return err
	}
	now := r.home.Now()
	return r.change(ctx, func(tx *store.Tx) (none api.AuditEvent, _ error) {
		won, err := tx.Exec(ctx, "UPDATE mandates SET code = NULL, accepted_at = $1, ends_at = before_at WHERE id = $2 AND code IS NOT NULL",
			now.Truncate(time.Minute), m.ID)
		if err != nil || won == 0 {
			return none, cmp.Or(err, error(api.ErrMandateCode))
		}
		return r.event(m.ID, api.RoleRepresentative, api.ActionUpdate, "accepted"), p.join(ctx, tx, m.ID, api.RoleRepresentative, a.Label)
	})
}

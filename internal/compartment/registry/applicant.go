package registry

import (
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

const maxHouseNumber = 99999

// CheckApplicant implements [api.Applicants].
func (r *Register) CheckApplicant(ctx context.Context, a api.Applicant) (api.Admission, error) {
	if a.BSN.IsZero() || a.Born.IsZero() || a.Postcode.IsZero() || a.HouseNumber < 1 || a.HouseNumber > maxHouseNumber {
		return api.Admission{}, fmt.Errorf("%w: an applicant has a BSN, a date of birth, a postcode and a house number from 1 to %d",
			api.ErrInvalid, maxHouseNumber)
	}
	var answer api.Admission
	err := r.db.Write(ctx, func(tx *store.Tx) (err error) {
		answer, err = r.check(ctx, tx, a)
		return err
	})
	if err != nil {
		return api.Admission{}, err
	}
	event := api.AuditEvent{
		Kind: api.KindTransaction, Application: r.home.Name, Action: api.ActionRead, Object: "applicant", Outcome: api.Success,
	}
	if answer.Verdict != api.ApplicantAdmitted {
		event.Kind, event.Outcome, event.Reason = api.KindIncident, api.Failure, string(answer.Verdict)
	} else if answer.PIP, err = r.peers.Activation.Activate(ctx, api.ActivationOrder{BSN: a.BSN}); err != nil {
		return api.Admission{}, err
	}
	if err := r.peers.Audit.Record(ctx, event); err != nil {
		return api.Admission{}, err
	}
	return answer, nil
}

// check compares while it holds both tallies, so parallel guesses take turns.
func (r *Register) check(ctx context.Context, tx *store.Tx, a api.Applicant) (api.Admission, error) {
	now := r.home.Now()
	var tallies []tally
	var until time.Time
	for _, name := range []string{"bsn " + a.BSN.Digits(), "address " + door(a.Postcode.Text(), a.HouseNumber, a.Addition)} {
		t, err := holdTally(ctx, tx, r.key.Tag([]byte(name)), now)
		if err != nil {
			return api.Admission{}, err
		}
		if tallies = append(tallies, t); t.unblock.After(until) {
			until = t.unblock
		}
	}
	if until.After(now) {
		return api.Admission{Verdict: api.ApplicantBlocked, Until: until}, nil
	}
	p, err := find(ctx, tx, a.BSN.Digits())
	if err != nil && !errors.Is(err, api.ErrNotFound) {
		return api.Admission{}, err
	}
	verdict := judge(p, a)
	if verdict != api.ApplicantAdmitted {
		for _, t := range tallies {
			if err := t.failed(r.config, now).save(ctx, tx); err != nil {
				return api.Admission{}, err
			}
		}
	}
	return api.Admission{Verdict: verdict}, nil
}

// judge tells of a person's standing only to one who knows their date of birth.
// The address is not asked for that, since it may be the very thing in doubt.
func judge(p record, a api.Applicant) api.Verdict {
	same := func(x, y string) bool { return subtle.ConstantTimeCompare([]byte(x), []byte(y)) == 1 }
	born := same(p.Born, a.Born.Text())
	lives := same(door(p.Postcode, p.HouseNumber, p.Addition), door(a.Postcode.Text(), a.HouseNumber, a.Addition))
	switch {
	case born && (p.Deceased || p.Investigation || p.OptedOut):
		return api.ApplicantRefused
	case born && lives:
		return api.ApplicantAdmitted
	}
	return api.ApplicantMismatch
}

// door spells an address so that 12-A, 12 a and 12a are one.
func door(postcode string, houseNumber int, addition string) string {
	return fmt.Sprint(postcode, "/", houseNumber, "/", strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToUpper(r)
		}
		return -1
	}, addition))
}

// A tally counts the failed look-ups of one BSN or one address.
type tally struct {
	tag             []byte
	failures        int
	unblock, forget time.Time
}

// holdTally locks a tally until the transaction ends.
func holdTally(ctx context.Context, tx *store.Tx, tag []byte, now time.Time) (tally, error) {
	t := tally{tag: tag}
	err := tx.Row(ctx, `
		INSERT INTO guesses (tag, failures, forget_at) VALUES ($1, 0, $2)
		ON CONFLICT (tag) DO UPDATE SET failures = CASE WHEN guesses.forget_at > $2 THEN guesses.failures ELSE 0 END
		RETURNING failures, unblock_at`, tag, now).Scan(&t.failures, &t.unblock)
	return t, err
}

// failed counts a failure. The window opens again when a block ends, so that
// one who carries on is blocked for longer each time.
func (t tally) failed(c Config, now time.Time) tally {
	t.failures++
	t.forget = now.Add(c.GuessWindow)
	if n := time.Duration(t.failures - c.GuessLimit); n > 0 {
		block := min((3+n)*(3+n)*c.BlockUnit, c.MaxBlock)
		t.unblock, t.forget = now.Add(block), t.forget.Add(block)
	}
	return t
}

func (t tally) save(ctx context.Context, tx *store.Tx) error {
	_, err := tx.Exec(ctx, "UPDATE guesses SET failures = $2, unblock_at = $3, forget_at = $4 WHERE tag = $1",
		t.tag, t.failures, t.unblock, t.forget)
	return err
}

func forgetGuesses(ctx context.Context, s *home.Sweep) {
	s.Delete(ctx, "guesses", "forget_at <= $1", s.Now)
}

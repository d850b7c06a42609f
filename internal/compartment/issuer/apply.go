package issuer

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	documentYears = 10
	maxOfOneKind  = 99 // the sequence number ends in a counter of two digits
	maxNote       = 200
)

// An Application is made at a desk, by someone who stands before it.
type Application struct {
	BSN      polymorph.BSN  `json:"bsn"`
	Means    api.Means      `json:"means" enum:"licence,identity-card"`
	Born     string         `json:"born,omitempty" doc:"YYYY-MM-DD, with 00 for an unknown month or day. An identity card needs it."`
	Language pages.Language `json:"language,omitempty" enum:"nl,en" doc:"Of the letters. By default nl."`
	Check    IdentityCheck  `json:"check"`
}

// An IdentityCheck records how the applicant was identified, face to face.
type IdentityCheck struct {
	Officer  string `json:"officer" doc:"The staff number of whoever saw the applicant."`
	Evidence string `json:"evidence" doc:"What the applicant showed, such as: passport."`
}

var birthPattern = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)

func (a Application) validate(now time.Time) error {
	isNote := func(text string) bool {
		return strings.TrimSpace(text) != "" && utf8.ValidString(text) && utf8.RuneCountInString(text) <= maxNote &&
			!strings.ContainsFunc(text, unicode.IsControl)
	}
	switch {
	case a.BSN.IsZero():
		return errors.New("an application needs a BSN")
	case !a.Means.IsCard():
		return fmt.Errorf("a card is a %s or an %s", api.MeansLicence, api.MeansIdentityCard)
	case a.Language != "" && !a.Language.Valid():
		return errors.New("the language of the letters is nl or en")
	case !isNote(a.Check.Officer) || !isNote(a.Check.Evidence):
		return fmt.Errorf("record the face-to-face check: the officer and the evidence, each one line of at most %d characters", maxNote)
	case a.Born == "" && a.Means == api.MeansLicence:
		return nil
	}
	born, err := time.Parse(time.DateOnly, strings.ReplaceAll(a.Born, "-00", "-01"))
	if err != nil || !birthPattern.MatchString(a.Born) || born.After(now) {
		return errors.New("give the date of birth as YYYY-MM-DD, in the past, with 00 for an unknown month or day")
	}
	return nil
}

// document draws a number, and on a licence the line that opens its chip.
func (a Application) document(expires time.Time) (d mrtd.Document, err error) {
	d.Type = a.Means.DocumentType()
	if a.Means == api.MeansLicence {
		d.Number = draw(decimal, 10)
		d.Line, err = mrtd.NewLine(rand.Reader, d.Number)
		return d, err
	}
	const letters = "ABCDEFGHIJKLMNPQRSTUVWXYZ" // no O, which reads as a zero
	d.Number = "I" + draw(letters, 1) + draw(letters+decimal, 6) + draw(decimal, 1)
	d.Birth, d.Expiry = strings.ReplaceAll(a.Born, "-", "")[2:], expires.Format("060102")
	return d, nil
}

// Apply records an application that was made at a desk.
func (i *Issuer) Apply(ctx context.Context, desk string, a Application) (api.Card, error) {
	return i.apply(ctx, actor{name: desk}, a)
}

func (i *Issuer) apply(ctx context.Context, by actor, a Application) (api.Card, error) {
	now := i.later(time.Time{})
	refuse := func(err error) (api.Card, error) {
		return api.Card{}, i.refused(ctx, i.event(by, api.ActionCreate, "", "apply"), err)
	}
	if err := a.validate(now); err != nil {
		return refuse(fmt.Errorf("%w: %w", api.ErrInvalid, err))
	}
	r := &record{bsn: a.BSN, language: cmp.Or(a.Language, pages.Dutch), Card: api.Card{
		ID: api.CardID(rand.Text()), Means: a.Means, Status: api.Applied, Document: api.DocumentValid,
		Changed: now, Expires: now.Truncate(day).AddDate(documentYears, 0, 0),
	}}
	err := i.db.Write(ctx, func(tx *store.Tx) error {
		if err := i.insert(ctx, tx, r, by.name, a); err != nil {
			return err
		}
		return i.toAudit.Put(ctx, tx, string(r.ID), i.event(by, api.ActionCreate, r.ID, "apply"))
	})
	if err != nil {
		return refuse(err)
	}
	i.deliver(ctx, r)
	return r.Card, nil
}

// insert draws again for as long as the document number is taken.
func (i *Issuer) insert(ctx context.Context, tx *store.Tx, r *record, desk string, a Application) error {
	for {
		earlier, err := store.Column[int](tx.Row(ctx,
			"SELECT coalesce(max(earlier) + 1, 0) FROM cards WHERE bsn = $1 AND means = $2", r.bsn.Digits(), r.Means))
		if err != nil {
			return err
		}
		if earlier >= maxOfOneKind {
			return fmt.Errorf("%w: one person gets at most %d cards of a kind", api.ErrNotAllowed, maxOfOneKind)
		}
		if r.secrets.Document, err = a.document(r.Expires); err != nil {
			return err
		}
		r.Number = r.secrets.Document.Number
		sealed, err := seal(i, r.secrets)
		if err != nil {
			return err
		}
		added, err := tx.Exec(ctx, `
			INSERT INTO cards (id, bsn, means, earlier, number, sequence, language, status, validity, version, secrets,
				desk, officer, evidence, applied_at, changed_at, expires_at)
			VALUES ($1, $2, $3, $4, $5, '', $6, $7, $8, 0, $9, $10, $11, $12, $13, $13, $14) ON CONFLICT DO NOTHING`,
			r.ID, r.bsn.Digits(), r.Means, earlier, r.Number, r.language, r.Status, r.Document, sealed,
			desk, a.Check.Officer, a.Check.Evidence, r.Changed, r.Expires)
		if err != nil || added == 1 {
			return err
		}
	}
}

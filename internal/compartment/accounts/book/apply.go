package book

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

var (
	usernameStem = regexp.MustCompile(`^[!-~]{3,27}$`)

	verdicts = map[api.Verdict]refusal.Reason{api.ApplicantMismatch: refusal.Mismatch, api.ApplicantBlocked: refusal.TooOften}
)

// A Candidate is a person who may have an account. Whoever keeps it between
// requests must keep it from being changed, and for under an hour.
type Candidate struct {
	PIP polymorph.PIP
	// Invitation is set for someone who has shown their card, and so needs no
	// letter. It counts once.
	Invitation string `json:",omitempty"`
}

// Admit has the registry check an applicant. The BSN goes no further.
func (b *Book) Admit(ctx context.Context, applicant api.Applicant, visitor api.Visitor) (Candidate, error) {
	admission, err := b.peers.Applicants.CheckApplicant(ctx, applicant)
	if err != nil {
		return Candidate{}, err
	}
	if admission.Verdict != api.ApplicantAdmitted {
		reason := cmp.Or(verdicts[admission.Verdict], refusal.NotEligible)
		return Candidate{}, cmp.Or(b.peers.Audit.Record(ctx, api.AuditEvent{
			Kind: api.KindIncident, Application: b.home.Name, Action: api.ActionCreate, Object: "application",
			Outcome: api.Failure, Reason: string(reason),
		}.From(visitor)), error(reason))
	}
	pip, err := b.config.SchemeKeys.VerifyPIP(admission.PIP)
	return Candidate{PIP: pip}, err
}

// Invited returns a candidate for whom the issuer vouches.
func (b *Book) Invited(signedPIP *polymorph.Message) (Candidate, error) {
	if signedPIP == nil {
		return Candidate{}, fmt.Errorf("%w: an invitation needs a PIP", api.ErrInvalid)
	}
	pip, err := b.config.SchemeKeys.VerifyPIP(signedPIP)
	if err != nil {
		return Candidate{}, fmt.Errorf("%w: %w", api.ErrInvalid, err)
	}
	return Candidate{PIP: pip, Invitation: rand.Text()}, nil
}

// CheckUsername says whether a wish can become a username.
func CheckUsername(wish string) error {
	if !usernameStem.MatchString(canonical(wish)) {
		return refusal.BadUsername
	}
	return nil
}

// OfferUsername returns the wish with four random digits behind it. Everyone
// gets those, because "that name is taken" would show which names exist.
func (b *Book) OfferUsername(ctx context.Context, wish string) (string, error) {
	if err := CheckUsername(wish); err != nil {
		return "", err
	}
	for range 20 {
		username := canonical(wish) + "-" + string(code.Digits(4))
		taken, err := store.Column[int](b.db.Row(ctx, "SELECT count(*) FROM accounts WHERE username = $1", username))
		if err != nil || taken == 0 {
			return username, err
		}
	}
	return "", refusal.BadUsername
}

// draft returns a new account that is not yet stored.
func (b *Book) draft(ctx context.Context, pip polymorph.PIP, username, hash string, language pages.Language) (*account, error) {
	a := &account{id: api.AccountID(rand.Text()), username: canonical(username), hash: hash, pip: pip, language: language, created: b.home.Now()}
	vp, err := b.post.Encrypt(ctx, pip, api.AccountsParty.VP())
	if err != nil {
		return nil, err
	}
	a.pseudonym, err = api.OpenSubject(b.config.Ring, vp)
	return a, err
}

// create stores a draft as a request, in the place of the person's last one.
func (e *edit) create(a *account, event api.AuditEvent, fill func(*edit) error) error {
	err := e.ofPerson(byRequest, a.pseudonym, func(last *edit) error {
		last.erase("replaced", event)
		return nil
	})
	if err != nil {
		return err
	}
	if added, err := insert(e.ctx, e.tx, a); err != nil || !added {
		return cmp.Or(err, fmt.Errorf("this username %w", api.ErrExists))
	}
	e.forgive(e.book.passwordCounter(a.username))
	return e.other(a.id, func(e *edit) error {
		e.was = account{}
		e.record(api.ActionCreate, "", event)
		return fill(e)
	})
}

// ofPerson changes a person's account or request, if they have one.
func (e *edit) ofPerson(where string, person api.Subject, change func(*edit) error) error {
	a, err := loadRow(e.ctx, e.tx, where, person)
	if errors.Is(err, errNoAccount) {
		return nil
	}
	if err != nil {
		return err
	}
	return e.other(a.id, change)
}

// Apply makes a request and sends its letter, or for an invited candidate an
// active account. The holder that it returns can add contact data.
func (b *Book) Apply(ctx context.Context, who Candidate, c Credentials, language pages.Language, visitor api.Visitor) (h Holder, err error) {
	if err := b.rules.Check(c.Username, c.Password); err != nil {
		return h, err
	}
	hash, err := b.hasher.Hash(ctx, c.Password)
	if err != nil {
		return h, err
	}
	a, err := b.draft(ctx, who.PIP, c.Username, hash, language)
	if err != nil {
		return h, err
	}
	if who.Invitation != "" {
		if err := b.refuseReuse(ctx, a, c.Password); err != nil {
			return h, err
		}
	}
	err = b.write(ctx, func(root *edit) error {
		return root.create(a, by(visitor), func(e *edit) (err error) {
			if who.Invitation == "" {
				e.postCode(activationSlot(e.id), code.Activation, "", post.Notice{Text: "letter.account"})
				h, err = Holder{Account: e.id}, e.ofPerson(byPerson, e.pseudonym, replaceable)
				return err
			}
			e.ration(1, time.Hour, "invitation", who.Invitation)
			err = e.begin(visitor)
			h = Holder{Account: e.id, Epoch: e.epoch}.with("")
			return err
		})
	})
	if errors.Is(err, api.ErrExists) {
		err = refusal.Stale // the offered name went to someone else meanwhile, or the form was sent twice
	}
	return h, err
}

package book

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

type recoveryRequest struct {
	Username string
	Person   []byte // a keyed hash of the pseudonym
	ByLetter bool
	Visitor  api.Visitor
}

// AskRecovery has recovery codes sent, if the username is that person's: by
// letter, or by mail and SMS together. It only queues the request, so that
// neither its answer nor its duration depends on the account.
func (b *Book) AskRecovery(ctx context.Context, bsn polymorph.BSN, username string, byLetter bool, visitor api.Visitor) error {
	dep, err := b.peers.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.AccountsParty.OIN})
	if err != nil {
		return err
	}
	person, err := api.OpenSubject(b.config.Ring, dep)
	if err != nil {
		return err
	}
	request := recoveryRequest{canonical(username), b.tag("person", string(person.Secret)), byLetter, visitor}
	defer b.recoveries.Wake()
	return b.db.Write(ctx, func(tx *store.Tx) error { return b.recoveries.Put(ctx, tx, rand.Text(), request) })
}

func (b *Book) sendRecoveryCodes(ctx context.Context, r recoveryRequest) error {
	a, err := loadRow(ctx, b.db, byUsername, r.Username)
	if errors.Is(err, errNoAccount) || err == nil && !bytes.Equal(r.Person, b.tag("person", string(a.pseudonym.Secret))) {
		return b.recordAttempt(ctx, "", "recovery", r.Visitor, refusal.Mismatch)
	}
	if err != nil {
		return err
	}
	err = b.edit(ctx, a.id, func(e *edit) error {
		e.record(api.ActionUpdate, "requested=recovery", by(r.Visitor))
		phone := e.active(api.MeansSMS)
		switch {
		case r.ByLetter:
			e.postCode(recoverySlot(e.username), code.Recovery, "", post.Notice{Text: "letter.recovery"})
		case phone == nil || e.email == "":
			return refusal.NoSuchMeans
		default:
			e.ration(3, day, "recoveries", string(e.id))
			mailed, texted := code.New(code.Recovery), code.Digits(smsDigits)
			until := e.issue(recoverySlot(e.username), mailed+texted, "", mailLifetime)
			e.mail(e.email, post.Notice{Text: "code.recovery", Code: mailed, Until: until})
			e.sms(phone.phone, post.Notice{Text: "code.recovery-sms", Code: texted, Until: until})
		}
		return e.usable()
	})
	if reason := refusal.Of(err); reason != "" {
		return b.recordAttempt(ctx, a.id, "recovery", r.Visitor, reason)
	}
	return err
}

// voidRecovery is for when the contact data changes: a code may have gone to the old.
func (e *edit) voidRecovery() {
	e.exec("DELETE FROM codes WHERE name = $1", e.book.slotName(recoverySlot(e.username)))
}

// Recover sets a new password. The code is the one from the letter, or the one
// from the mail followed by that of the text message.
func (b *Book) Recover(ctx context.Context, next Credentials, c code.Code, visitor api.Visitor) error {
	username := canonical(next.Username)
	if err := b.rules.Check(username, next.Password); err != nil {
		return err
	}
	id, err := store.Column[api.AccountID](b.db.Row(ctx, "SELECT id FROM accounts WHERE username = $1", username))
	if err != nil && !errors.Is(err, store.ErrNoRows) {
		return err
	}
	if err := b.tryCode(ctx, id, recoverySlot(username), c, visitor); err != nil {
		return err
	}
	a, err := load(ctx, b.db, byID, id)
	if err == nil {
		err = b.admit(ctx, a, visitor)
	}
	if err != nil {
		return err
	}
	hash, err := b.vet(ctx, a, next.Password)
	if err == nil {
		err = b.reportRecovery(ctx, a.pip, visitor)
	}
	if err != nil {
		return err
	}
	return b.editFor(ctx, Holder{Account: a.id, Epoch: a.epoch}, func(e *edit) error {
		e.use(recoverySlot(username), c)
		e.setPassword(hash, "password recovered", visitor)
		e.forgive(b.passwordCounter(username))
		return nil
	})
}

func (b *Book) reportRecovery(ctx context.Context, pip polymorph.PIP, visitor api.Visitor) error {
	vp, err := b.post.Encrypt(ctx, pip, api.FraudParty.VP())
	if err != nil {
		return err
	}
	pi, err := pip.PI().Randomize(rand.Reader)
	if err != nil {
		return err
	}
	return b.peers.Fraud.Report(ctx, api.FraudEvent{Kind: api.FraudRecovery, Visitor: visitor, Means: api.MeansPassword, Subject: vp, PI: pi})
}

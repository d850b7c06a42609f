package book

import (
	"context"
	"errors"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
)

// replaceable keeps a new application from being a way round an officer.
func replaceable(old *edit) error {
	if old.withheld() || old.state == api.AccountDeceased {
		return refusal.NotEligible
	}
	return nil
}

// refuseReuse compares a new account's password with those of the one that it
// replaces. It is for someone who has proved who they are: anyone else could
// test passwords with it.
func (b *Book) refuseReuse(ctx context.Context, a *account, password api.Password) error {
	old, err := loadRow(ctx, b.db, byPerson, a.pseudonym)
	if errors.Is(err, errNoAccount) {
		return nil
	}
	if err != nil {
		return err
	}
	reused, err := b.usedBefore(ctx, old, password)
	if reused {
		return refusal.PasswordReused
	}
	return err
}

// begin makes a request the person's account, with the means that came with it.
func (e *edit) begin(visitor api.Visitor) error {
	err := e.ofPerson(byPerson, e.pseudonym, func(old *edit) error {
		e.exec("UPDATE earlier_passwords SET account = $1 WHERE account = $2", e.id, old.id)
		e.retire(old.hash)
		old.erase("replaced", by(visitor))
		old.tell("replaced")
		return replaceable(old)
	})
	e.become(api.AccountActive)
	for i := range e.means {
		e.means[i].active = true
	}
	e.record(api.ActionUpdate, "state=active", by(visitor))
	e.tell("activated")
	return err
}

// Activate takes the code from a letter, and returns what it made active: the
// password for a new account, or a second factor.
func (b *Book) Activate(ctx context.Context, c Credentials, letter code.Code, visitor api.Visitor) (kind api.Means, err error) {
	a, err := b.tryPassword(ctx, c, visitor)
	if err == nil && a.state != api.AccountRequested {
		err = b.admit(ctx, a, visitor)
	}
	if err == nil {
		err = b.tryCode(ctx, a.id, activationSlot(a.id), letter, visitor)
	}
	if err != nil {
		return "", err
	}
	var reuse error
	if a.state == api.AccountRequested {
		if reuse = b.refuseReuse(ctx, a, c.Password); reuse != nil && refusal.Of(reuse) == "" {
			return "", reuse
		}
	}
	err = b.editFor(ctx, Holder{Account: a.id, Epoch: a.epoch}, func(e *edit) error {
		id := e.use(activationSlot(e.id), letter)
		if e.state != api.AccountRequested {
			if e.enable(id, visitor); e.err == nil {
				kind = e.byID(id).kind
				e.voidRecovery()
			}
			return nil
		}
		if kind = api.MeansPassword; reuse != nil {
			e.passwordSince = e.now.Add(-b.config.PasswordLifetime) // so the first login asks for another
		}
		return e.begin(visitor)
	})
	return kind, err
}

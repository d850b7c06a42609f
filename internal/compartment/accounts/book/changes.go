package book

import (
	"context"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
)

// vet returns the hash of a password that an account may take.
func (b *Book) vet(ctx context.Context, a *account, next api.Password) (hash string, err error) {
	if err := b.rules.Check(a.username, next); err != nil {
		return "", err
	}
	reused, err := b.usedBefore(ctx, a, next)
	if err != nil {
		return "", err
	}
	if reused {
		return "", refusal.PasswordReused
	}
	return b.hasher.Hash(ctx, next)
}

func (b *Book) usedBefore(ctx context.Context, a *account, password api.Password) (bool, error) {
	if b.config.PasswordHistory == 0 && b.config.PasswordLifetime == 0 {
		return false, nil
	}
	earlier, err := store.All(ctx, b.db, store.Column[string], "SELECT password_hash FROM earlier_passwords WHERE account = $1", a.id)
	if err != nil {
		return false, err
	}
	for _, hash := range append(earlier, a.hash) {
		if same, err := b.hasher.Matches(ctx, password, hash); same || err != nil {
			return same, err
		}
	}
	return false, nil
}

// retire keeps a hash among the account's earlier passwords.
func (e *edit) retire(hash string) {
	e.exec(`INSERT INTO earlier_passwords (account, position, password_hash)
		VALUES ($1, (SELECT coalesce(max(position), 0) + 1 FROM earlier_passwords WHERE account = $1), $2)`, e.id, hash)
	e.exec(`DELETE FROM earlier_passwords WHERE account = $1
		AND position <= (SELECT max(position) FROM earlier_passwords WHERE account = $1) - $2`, e.id, e.book.config.PasswordHistory)
}

// setPassword also ends what the old password may have set in motion: logins
// under way, codes, means that await a letter, and remembered devices.
func (e *edit) setPassword(hash, content string, visitor api.Visitor) {
	e.retire(e.hash)
	e.hash, e.passwordSince = hash, e.now
	e.epoch++
	e.means = slices.DeleteFunc(e.means, func(m means) bool { return m.kind == api.MeansDevice || !m.active })
	e.exec("DELETE FROM codes WHERE account = $1", e.id)
	e.record(api.ActionUpdate, content, by(visitor))
	e.tell("password-changed")
}

// ChangePassword returns the holder as they are with their new password.
func (b *Book) ChangePassword(ctx context.Context, h Holder, next api.Password, visitor api.Visitor) (Holder, error) {
	a, err := b.held(ctx, h)
	if err != nil {
		return h, err
	}
	hash, err := b.vet(ctx, a, next)
	if err != nil {
		return h, err
	}
	renewed := h
	err = b.editFor(ctx, h, func(e *edit) error {
		e.ration(10, day, "password changes", string(e.id))
		e.setPassword(hash, "password", visitor)
		renewed.Epoch, renewed.Renew = e.epoch, false
		return nil
	})
	if err != nil {
		return h, err
	}
	return renewed, nil
}

// offer activates a new second factor if the holder has shown another. A
// password alone must not be able to raise its own level, so then it takes a letter.
func (e *edit) offer(h Holder, id string, visitor api.Visitor) {
	kind := e.byID(id).kind
	switch {
	case h.TwoFactors():
		e.enable(id, visitor)
		return
	case e.state == api.AccountActive: // a request's own letter will do
		e.means = slices.DeleteFunc(e.means, func(m means) bool { return !m.active && m.id != id && m.kind != api.MeansApp })
		e.postCode(activationSlot(e.id), code.Activation, id, post.Notice{Text: "letter.means", Means: kind})
	}
	e.record(api.ActionUpdate, "requested="+string(kind), by(visitor))
}

// NewTANList returns a list that takes the place of the last one: at once for a
// holder with two factors, and otherwise after a letter.
func (b *Book) NewTANList(ctx context.Context, h Holder, visitor api.Visitor) ([]code.Code, error) {
	list := NewTANs()
	return list, b.editFor(ctx, h, func(e *edit) error {
		e.ration(10, day, "tan lists", string(e.id))
		e.offer(h, e.addTANs(list), visitor)
		return nil
	})
}

// RemoveMeans takes a means away, unless that would shut its holder out.
func (b *Book) RemoveMeans(ctx context.Context, h Holder, id string, visitor api.Visitor) error {
	return b.editFor(ctx, h, func(e *edit) error {
		m := e.byID(id)
		if m == nil {
			return refusal.NoSuchMeans
		}
		e.remove(*m, by(visitor))
		e.voidRecovery()
		e.epoch++
		if e.alwaysTwoFactors && len(e.factors()) == 0 {
			return refusal.LastFactor
		}
		return nil
	})
}

// RequireTwoFactors switches "always two factors" on or off.
func (b *Book) RequireTwoFactors(ctx context.Context, h Holder, always bool, visitor api.Visitor) error {
	change := api.ChangeTwoFactorsOff
	if always {
		change = api.ChangeTwoFactorsOn
	}
	return b.editFor(ctx, h, func(e *edit) error {
		if always && len(e.factors()) == 0 {
			return refusal.NeedsFactor
		}
		e.alwaysTwoFactors = always
		e.record(api.ActionUpdate, string(change), by(visitor))
		e.tell(string(change))
		return nil
	})
}

// Close removes a holder's account. Their history is not the book's, and stays.
func (b *Book) Close(ctx context.Context, h Holder, visitor api.Visitor) error {
	return b.editFor(ctx, h, func(e *edit) error {
		e.erase("closed", by(visitor))
		e.tell("closed")
		return nil
	})
}

func (e *edit) erase(why string, event api.AuditEvent) {
	e.removed = true
	e.record(api.ActionDelete, why, event)
}

// EndChange notes that the link with this id has been used, for an hour.
func (b *Book) EndChange(ctx context.Context, id string) error {
	return b.write(ctx, func(e *edit) error {
		e.spend(b.tag("change", id), limit{window: time.Hour})
		return nil
	})
}

// ChangeEnded reports whether the link with this id has been used.
func (b *Book) ChangeEnded(ctx context.Context, id string) (bool, error) {
	n, err := store.Column[int](b.db.Row(ctx, "SELECT count(*) FROM counters WHERE name = $1", b.tag("change", id)))
	return n > 0, err
}

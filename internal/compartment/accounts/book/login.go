package book

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/password"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

// A Holder is someone who has shown means of an account. Whoever keeps it
// between requests must keep it from being changed.
type Holder struct {
	Account api.AccountID
	Epoch   int
	Means   api.Means // the last one shown
	Level   assurance.Level
	// Renew says that the password has expired, or breaks today's rules.
	Renew bool `json:",omitempty"`
	// Enough says that the account, as it was just read, demands no second factor.
	Enough bool `json:"-"`
}

// TwoFactors reports whether more than the password was shown.
func (h Holder) TwoFactors() bool { return h.Level >= assurance.Midden }

// Credentials are a username and a password, as they were typed.
type Credentials struct {
	Username string
	Password api.Password
}

func canonical(username string) string {
	return strings.ToLower(strings.TrimSpace(strings.ToValidUTF8(strings.ReplaceAll(username, "\x00", " "), " ")))
}

func (b *Book) passwordCounter(username string) []byte { return b.tag("password", username) }
func (b *Book) factorCounter(id api.AccountID) []byte  { return b.tag("factor", string(id)) }

// tryPassword does the same work for a username that does not exist: until the
// password is right, no more of an account is read than its id and hash. It
// returns the account without its means.
func (b *Book) tryPassword(ctx context.Context, c Credentials, visitor api.Visitor) (*account, error) {
	username, hash := canonical(c.Username), password.None
	var id api.AccountID
	err := b.db.ByKey().Row(ctx, "SELECT id, password_hash FROM accounts WHERE username = $1", username).Scan(&id, &hash)
	if err != nil && !errors.Is(err, store.ErrNoRows) {
		return nil, err
	}
	g := b.loginGuess(id, api.MeansPassword, b.passwordCounter(username), visitor)
	g.wrong, g.right = refusal.WrongPassword, func() (bool, error) { return b.hasher.Matches(ctx, c.Password, hash) }
	if err := b.try(ctx, g); err != nil {
		return nil, err
	}
	a, err := loadRow(ctx, b.db.ByKey(), byID, id)
	if errors.Is(err, errNoAccount) || err == nil && a.hash != hash {
		return nil, refusal.Stale
	}
	return a, err
}

// CheckPassword is the first step of a login.
func (b *Book) CheckPassword(ctx context.Context, c Credentials, visitor api.Visitor) (Holder, error) {
	a, err := b.tryPassword(ctx, c, visitor)
	if err == nil {
		err = b.admit(ctx, a, visitor)
	}
	if err != nil {
		return Holder{}, err
	}
	expired := b.config.PasswordLifetime > 0 && !b.home.Now().Before(a.passwordSince.Add(b.config.PasswordLifetime))
	return Holder{
		Account: a.id, Epoch: a.epoch, Means: api.MeansPassword, Level: assurance.Basis,
		Renew: expired || b.rules.Check(a.username, c.Password) != nil, Enough: !a.alwaysTwoFactors,
	}, nil
}

func (b *Book) held(ctx context.Context, h Holder) (*account, error) {
	a, err := load(ctx, b.db.ByKey(), byID, h.Account)
	switch {
	case errors.Is(err, errNoAccount):
		return nil, refusal.Stale
	case err != nil:
		return nil, err
	case a.epoch != h.Epoch:
		return nil, cmp.Or(a.usable(), error(refusal.Stale))
	}
	return a, nil
}

// A Standing is what the steps of a login need to know of an account.
type Standing struct {
	api.Account
	Factors []api.Means // that can be asked for, the handiest first
	Phone   string
	NextTAN int // its number on the list
}

// Standing returns a holder's account.
func (b *Book) Standing(ctx context.Context, h Holder) (Standing, error) {
	a, err := b.held(ctx, h)
	if err != nil {
		return Standing{}, err
	}
	s := Standing{Account: b.view(a), Factors: a.factors()}
	if m := a.active(api.MeansSMS); m != nil {
		s.Phone = m.phone
	}
	if m := a.active(api.MeansTAN); m != nil {
		s.NextTAN = m.nextTAN()
	}
	return s, nil
}

// Prove ends a login. Whatever way the pages took, it gives no proof for one
// factor to an account that demands two, nor for a password that must be renewed.
func (b *Book) Prove(ctx context.Context, h Holder) (api.Proof, error) {
	proof := api.Proof{Means: h.Means, Level: h.Level}
	logIn := func(e *edit) error {
		switch {
		case h.Renew:
			return refusal.PasswordExpired
		case e.alwaysTwoFactors && !h.TwoFactors():
			return refusal.Stale
		}
		proof.PIP = e.pip
		e.earlier, e.last, e.warned = e.last, api.AccountLogin{Time: e.now.Truncate(time.Minute), Means: h.Means}, false
		return e.usable()
	}
	// All that changes is the time of the last login, which the audit log has too.
	err := b.writeBy(ctx, b.db.Interim, func(root *edit) error { return root.heldBy(h, logIn) })
	if err == nil {
		proof.PIP, err = proof.PIP.Randomize(rand.Reader)
	}
	return proof, err
}

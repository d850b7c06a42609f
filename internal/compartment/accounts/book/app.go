package book

import (
	"cmp"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"strings"
	"time"
	"unicode"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/code"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/post"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
)

const challengeLifetime = 5 * time.Minute

// A NewApp is what the book keeps of an app.
type NewApp struct {
	Name      string
	PublicKey []byte // an uncompressed point on P-256
	PIN       []byte // masked by the app
}

// An AppRequest is a request, with where it came from.
type AppRequest struct {
	appauth.Request
	Visitor api.Visitor
}

// Challenge returns a challenge. It is a sealed deadline, so asking for one
// stores nothing.
func (b *Book) Challenge() ([]byte, error) {
	deadline, err := b.home.Now().Add(challengeLifetime).MarshalBinary()
	return b.key.Seal(deadline), err
}

// verify checks a request's signature, and uses its challenge up.
func (b *Book) verify(ctx context.Context, op appauth.Operation, r appauth.Request, publicKey []byte) error {
	var deadline time.Time
	sealed, sealErr := b.key.Open(r.Challenge)
	key, keyErr := ecdsa.ParseUncompressedPublicKey(elliptic.P256(), publicKey)
	if errors.Join(sealErr, keyErr, deadline.UnmarshalBinary(sealed)) != nil || !b.home.Now().Before(deadline) ||
		!ecdsa.VerifyASN1(key, r.Statement(op, r.Content), r.Signature) {
		return refusal.BadRequest
	}
	return b.write(ctx, func(e *edit) error {
		if e.spend(b.tag("challenge", string(r.Challenge)), limit{window: challengeLifetime}) > 1 {
			return refusal.BadRequest
		}
		return nil
	})
}

// signedBy returns the account and the app that signed a request.
func (b *Book) signedBy(ctx context.Context, op appauth.Operation, r AppRequest) (*account, means, error) {
	a, err := load(ctx, b.db, byApp, r.App)
	if errors.Is(err, errNoAccount) || err == nil && a.byID(r.App) == nil {
		return nil, means{}, refusal.UnknownApp
	}
	if err != nil {
		return nil, means{}, err
	}
	app := *a.byID(r.App)
	err = b.verify(ctx, op, r.Request, app.publicKey)
	if reason := refusal.Of(err); reason != "" {
		err = cmp.Or(b.recordAttempt(ctx, a.id, string(api.MeansApp), r.Visitor, reason), err)
	}
	return a, app, err
}

// unlockedBy returns the holder whose active app signed a request that has the
// right PIN. The signature comes first, so only the app can spend its tries.
func (b *Book) unlockedBy(ctx context.Context, op appauth.Operation, r AppRequest) (Holder, error) {
	a, app, err := b.signedBy(ctx, op, r)
	if err == nil {
		err = b.admit(ctx, a, r.Visitor)
	}
	if err != nil {
		return Holder{}, err
	}
	if !app.active {
		return Holder{}, refusal.AppInactive
	}
	err = b.try(ctx, guess{
		account: a.id, means: api.MeansApp, visitor: r.Visitor,
		counter: b.tag("pin tries", app.id), limit: limit{b.config.Tries, b.config.IdleLifetime, day},
		wrong: refusal.WrongPIN, locked: refusal.UnknownApp,
		right: func() (bool, error) { return hmac.Equal(app.secret, b.pinTag(a.id, r.PIN)), nil },
		last: func(e *edit) {
			event := by(r.Visitor)
			event.Kind, event.Reason = api.KindIncident, "too many wrong tries"
			if e.remove(app, event); b.config.Insurer() {
				e.block(api.MeansApp, r.Visitor)
			}
		},
	})
	if err != nil {
		return Holder{}, err
	}
	return Holder{Account: a.id, Epoch: a.epoch, Means: api.MeansApp, Level: app.level(b.home.Now())}, nil
}

func (b *Book) pinTag(id api.AccountID, masked []byte) []byte {
	return b.tag("pin", string(id), string(masked))
}

func (e *edit) addApp(app NewApp) (id string) {
	return e.add(means{kind: api.MeansApp, label: app.Name, publicKey: app.PublicKey, secret: e.book.pinTag(e.id, app.PIN)})
}

// editApp changes an app of a holder's account.
func (b *Book) editApp(ctx context.Context, h Holder, id string, change func(e *edit, app *means) error) error {
	return b.editFor(ctx, h, func(e *edit) error {
		app := e.byID(id)
		if app == nil {
			return refusal.UnknownApp
		}
		return change(e, app)
	})
}

func (m means) status(now time.Time) appauth.Status {
	return appauth.Status{App: m.id, Active: m.active, Level: m.level(now), CheckedUntil: m.until}
}

// RegisterApp adds an app that is not yet active, and sends its activation code.
func (b *Book) RegisterApp(ctx context.Context, r appauth.Registration, visitor api.Visitor) (status appauth.Status, err error) {
	if len(r.PIN) != sha256.Size || strings.ContainsFunc(r.Name, func(c rune) bool { return !unicode.IsGraphic(c) }) {
		return status, refusal.BadRequest
	}
	if err := b.verify(ctx, appauth.OpRegister, r.Request, r.Content); err != nil {
		return status, err
	}
	h, err := b.CheckPassword(ctx, Credentials{r.Username, api.Password(r.Password)}, visitor)
	if err != nil {
		return status, err
	}
	if h.Renew {
		return status, refusal.PasswordExpired
	}
	err = b.editFor(ctx, h, func(e *edit) error {
		id := e.addApp(NewApp{Name: r.Name, PublicKey: r.Content, PIN: r.PIN})
		status = e.byID(id).status(e.now)
		e.record(api.ActionUpdate, "requested=app", by(visitor))
		switch phone := e.active(api.MeansSMS); {
		case phone != nil && r.Route != appauth.ByLetter:
			// Each code has tries of its own, so the codes are few.
			e.ration(3, day, "app codes", string(e.id))
			e.textCode(appSlot(id), id, phone.phone, "code.app")
			status.Route = appauth.BySMS
		case r.Route == appauth.BySMS:
			return refusal.NoSuchMeans
		default:
			e.postCode(appSlot(id), code.Activation, id, post.Notice{Text: "letter.app"})
			status.Route = appauth.ByLetter
		}
		return nil
	})
	return status, err
}

// ActivateApp takes the activation code, which is the request's content. A
// wrong one counts as a wrong second factor too, or this would be a way round
// that limit for someone who has the password.
func (b *Book) ActivateApp(ctx context.Context, r AppRequest) (status appauth.Status, err error) {
	a, app, err := b.signedBy(ctx, appauth.OpActivate, r)
	if err == nil {
		err = b.admit(ctx, a, r.Visitor)
	}
	if err != nil {
		return status, err
	}
	c := code.Read(string(r.Content))
	g := b.loginGuess(a.id, api.MeansApp, b.factorCounter(a.id), r.Visitor)
	g.object, g.right = "app code", func() (bool, error) { return b.holds(ctx, appSlot(app.id), c) }
	lockOut := g.last
	g.last = func(e *edit) {
		e.exec("DELETE FROM codes WHERE name = $1", b.slotName(appSlot(app.id)))
		lockOut(e)
	}
	if err := b.try(ctx, g); err != nil {
		return status, err
	}
	app.active = true
	return app.status(b.home.Now()), b.editFor(ctx, Holder{Account: a.id, Epoch: a.epoch}, func(e *edit) error {
		e.enable(e.use(appSlot(app.id), c), r.Visitor)
		return nil
	})
}

// AppStatus tells an app where it stands.
func (b *Book) AppStatus(ctx context.Context, r AppRequest) (appauth.Status, error) {
	_, app, err := b.signedBy(ctx, appauth.OpStatus, r)
	return app.status(b.home.Now()), err
}

// ChangePIN takes the new masked PIN, which is the request's content.
func (b *Book) ChangePIN(ctx context.Context, r AppRequest) (status appauth.Status, err error) {
	if len(r.Content) != sha256.Size {
		return status, refusal.BadRequest
	}
	h, err := b.unlockedBy(ctx, appauth.OpChangePIN, r)
	if err != nil {
		return status, err
	}
	err = b.editApp(ctx, h, r.App, func(e *edit, app *means) error {
		e.ration(3, day, "pin changes", app.id)
		app.secret, status = b.pinTag(e.id, r.Content), app.status(e.now)
		e.record(api.ActionUpdate, "pin", by(r.Visitor))
		e.tell("pin-changed")
		return nil
	})
	return status, err
}

// RemoveApp lets an app deactivate itself. It takes no PIN, which may be forgotten.
func (b *Book) RemoveApp(ctx context.Context, r AppRequest) (appauth.Done, error) {
	a, app, err := b.signedBy(ctx, appauth.OpRemove, r)
	if err != nil {
		return appauth.Done{}, err
	}
	return appauth.Done{}, b.edit(ctx, a.id, func(e *edit) error {
		e.remove(app, by(r.Visitor))
		return nil
	})
}

package app

import (
	"context"

	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
)

// Register adds the app to the account in r, and has an activation code sent.
// An app that is not yet active can do so again, for a new code.
func (a *App) Register(ctx context.Context, r appauth.Registration, pin string) (status appauth.Status, err error) {
	if a.Registered() {
		old, err := a.Status(ctx)
		if old.Active {
			return status, ErrRegistered
		}
		if err != nil && a.Registered() {
			return status, err
		}
	}
	err = a.Install(pin, func(publicKey, maskedPIN []byte) (string, error) {
		if r.Request, err = a.sign(ctx, appauth.OpRegister, maskedPIN, publicKey); err == nil {
			status, err = post[appauth.Status](ctx, a, appauth.Path+string(appauth.OpRegister), r)
		}
		return status.App, err
	})
	return status, err
}

// Activate takes the code from the text message or the letter.
func (a *App) Activate(ctx context.Context, code string) (appauth.Status, error) {
	return call[appauth.Status](ctx, a, appauth.OpActivate, nil, []byte(code))
}

// Status asks where the app stands.
func (a *App) Status(ctx context.Context) (appauth.Status, error) {
	return call[appauth.Status](ctx, a, appauth.OpStatus, nil, nil)
}

// Pair returns a new code for the citizen to type into the browser.
func (a *App) Pair() (appauth.PairingCode, error) {
	if !a.Registered() {
		return "", ErrNotRegistered
	}
	a.saved.Pairing = appauth.NewPairingCode()
	return a.saved.Pairing, a.save()
}

// A Question is what the citizen is asked to approve.
type Question struct {
	// Provider wants a login. It is nil for a change to the citizen's own account.
	Provider *appauth.Provider
	link     appauth.Link
}

// Scan reads the link in a QR code, and asks the gateway what it is for.
func (a *App) Scan(ctx context.Context, text string) (q Question, err error) {
	if q.link, err = appauth.ParseLink(text); err != nil {
		return q, err
	}
	if q.link.Code != a.saved.Pairing {
		return q, ErrNotPaired
	}
	if len(q.link.Login) > 0 {
		q.Provider, err = post[*appauth.Provider](ctx, a, appauth.ProviderPath, appauth.ProviderQuery{Login: q.link.Login})
	}
	return q, err
}

// Approve says yes.
func (a *App) Approve(ctx context.Context, q Question, pin string) error {
	masked, err := a.mask(pin)
	if err != nil {
		return err
	}
	return a.answer(ctx, appauth.OpApprove, masked, q)
}

// Decline says no.
func (a *App) Decline(ctx context.Context, q Question) error {
	return a.answer(ctx, appauth.OpDecline, nil, q)
}

func (a *App) answer(ctx context.Context, op appauth.Operation, maskedPIN []byte, q Question) error {
	if _, err := call[appauth.Done](ctx, a, op, maskedPIN, []byte(q.link.Text())); err != nil {
		return err
	}
	a.saved.Pairing = ""
	return a.save()
}

// ChangePIN replaces the PIN.
func (a *App) ChangePIN(ctx context.Context, current, next string) error {
	masked, err := a.mask(current)
	if err != nil {
		return err
	}
	maskedNext, err := a.maskNew(next)
	if err == nil {
		_, err = call[appauth.Status](ctx, a, appauth.OpChangePIN, masked, maskedNext)
	}
	return err
}

// Remove deactivates the app.
func (a *App) Remove(ctx context.Context) error {
	if _, err := call[appauth.Done](ctx, a, appauth.OpRemove, nil, nil); err != nil {
		return err
	}
	return a.forget()
}

// CheckDocument relays the check of an identity document, which raises the app
// to Substantieel. The PIN is the app's; the card's is not needed.
func (a *App) CheckDocument(ctx context.Context, reader eidclient.Client, pin string) error {
	masked, err := a.mask(pin)
	if err != nil {
		return err
	}
	r := &relay{app: a, maskedPIN: masked}
	if err = reader.CheckDocument(ctx, r); r.failure != nil {
		return r.failure
	}
	return err
}

// A relay is the scheme as the card's client sees it.
type relay struct {
	app       *App
	maskedPIN []byte
	failure   error // that is not about the card, such as a wrong PIN
}

func (r *relay) Begin(ctx context.Context, request doccheck.BeginRequest) (doccheck.Step, error) {
	return r.step(call[appauth.CheckStep](ctx, r.app, appauth.OpBeginCheck, r.maskedPIN, []byte(request.Type)))
}

func (r *relay) Next(ctx context.Context, request doccheck.NextRequest) (doccheck.Step, error) {
	return r.step(call[appauth.CheckStep](ctx, r.app, appauth.OpContinueCheck, nil, request.Response))
}

func (r *relay) step(s appauth.CheckStep, err error) (doccheck.Step, error) {
	if r.failure = err; s.Refused != "" {
		err = &pca.Refusal{Reason: s.Refused}
	}
	return doccheck.Step{Command: s.Command, Done: s.Done}, err
}

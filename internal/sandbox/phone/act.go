package phone

import (
	"crypto/rand"
	"errors"
	"slices"

	"github.com/sluier-eid/sluier/internal/device/app"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
)

// act does what the pressed button says, or reads the link in the URL.
func (s *screen) act(v *pages.Visit, a *app.App) (err error) {
	ctx, pin, button := v.Context(), v.Field("pin"), v.Field("do")
	switch button {
	case "register":
		var status appauth.Status
		status, err = a.Register(ctx, appauth.Registration{Username: v.Field("username"), Password: v.Field("password"), Name: "Sandbox"}, pin)
		button = "register-" + string(status.Route)
	case "activate":
		_, err = a.Activate(ctx, v.Field("code"))
	case "check":
		err = s.check(v, a, pin)
	case "change-pin":
		err = a.ChangePIN(ctx, pin, v.Field("new-pin"))
	case "remove":
		err = a.Remove(ctx)
	case "pair":
		_, err = a.Pair()
		return err
	case "", "approve", "decline":
		return s.answer(v, a, button)
	default:
		return pages.ErrBadForm
	}
	if err == nil {
		s.Done = button
	}
	return err
}

func (s *screen) answer(v *pages.Visit, a *app.App, button string) error {
	if !v.R.URL.Query().Has("link") {
		return nil
	}
	question, err := a.Scan(v.Context(), v.R.URL.Query().Get("link"))
	switch {
	case err != nil:
		return err
	case button == "approve":
		err = a.Approve(v.Context(), question, v.Field("pin"))
	case button == "decline":
		err = a.Decline(v.Context(), question)
	}
	if err == nil && button != "" {
		s.Done = button
	} else if a.Registered() {
		s.Question = &question
	}
	return err
}

func (s *screen) check(v *pages.Visit, a *app.App, pin string) error {
	i := slices.IndexFunc(s.Cards, func(e wallet.Entry) bool { return string(e.ID) == v.Field("card") })
	if i < 0 {
		return pages.ErrBadForm
	}
	chip, err := card.Await(v.Context(), s.Cards[i].File, rand.Reader)
	if err != nil {
		return err
	}
	return errors.Join(a.CheckDocument(v.Context(), eidclient.Client{Card: chip}, pin), chip.Close())
}

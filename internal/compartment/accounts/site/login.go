package site

import (
	"encoding/hex"
	"errors"
	"slices"
	"strconv"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
)

const (
	stepPassword step = "login"
	stepSMS      step = "sms"
	stepTAN      step = "tan"
	stepNoFactor step = "no-factor"
	stepRenew    step = "renew"
	stepLastUse  step = "last-use"
)

var (
	tanField      = field{Name: "tan", Type: "text", Autocomplete: "off", InputMode: "numeric", secret: true}
	rememberField = field{Name: "remember", Type: "checkbox", Optional: true}
)

var loginScreens = map[step]screen{
	stepPassword: {
		fields: []field{usernameField, passwordField},
		prepare: func(_ *journey, f *form) error {
			f.Links = []string{"recover", "activate", "apply"}
			return nil
		},
		submit: func(j *journey) error {
			return j.shown(j.book.CheckPassword(j.Context(), j.credentials(), j.visitor()))
		},
	},
	stepSMS: {fields: []field{smsField}, prepare: prepareFactor, submit: func(j *journey) error {
		if j.Field("resend") != "" {
			return j.book.SendSMS(j.Context(), j.Holder)
		}
		return j.shown(j.book.CheckSMS(j.Context(), j.Holder, j.code("sms-code"), j.visitor()))
	}},
	stepTAN: {fields: []field{tanField}, prepare: prepareFactor, submit: func(j *journey) error {
		return j.shown(j.book.CheckTAN(j.Context(), j.Holder, j.code("tan"), j.visitor()))
	}},
	stepNoFactor: {
		prepare: func(_ *journey, f *form) error {
			f.Back = false
			return nil
		},
		submit: func(j *journey) error { return j.redeem(api.OtherMeans, api.Proof{}) },
	},
	stepRenew: {fields: []field{newPasswordField, repeatField}, prepare: prepareNewPassword, submit: func(j *journey) error {
		next, err := j.newPassword()
		if err != nil {
			return err
		}
		return j.shown(j.book.ChangePassword(j.Context(), j.Holder, next, j.visitor()))
	}},
	stepLastUse: {
		prepare: func(j *journey, f *form) error {
			standing, err := j.book.Standing(j.Context(), j.Holder)
			f.LastUse, f.Back = &standing.LastLogin, false
			return err
		},
		submit: (*journey).prove,
	},
}

// A login is what the gateway asks for.
type login struct {
	ticket token.Token
	api.Demand
}

func beginLogin(j *journey) error {
	ticket := token.Token(j.R.URL.Query().Get("ticket"))
	demand, err := j.site.gateway.Demand(j.Context(), ticket)
	if errors.Is(err, api.ErrNotFound) {
		return pages.ErrLoginOver
	}
	j.Leaves, j.login, j.id, j.first = true, &login{ticket, demand}, hex.EncodeToString(ticket.Hash()), stepPassword
	if demand.Door == api.DoorApp {
		j.first = stepPair
	}
	return err
}

// shown takes the result of a means' check, and decides what comes next.
func (j *journey) shown(h book.Holder, err error) error {
	if err != nil {
		return err
	}
	j.Holder, j.Remember = h, j.Remember || j.Field("remember") != ""
	if j.change != nil && h.Account != j.change.Account {
		return refusal.Stale
	}
	if !h.Enough || j.change != nil || j.login.Door == api.DoorTwoFactor {
		standing, err := j.book.Standing(j.Context(), h)
		if err != nil {
			return err
		}
		if !h.TwoFactors() && j.needsTwoFactors(standing) {
			return j.askFactor(standing)
		}
	}
	switch {
	case h.Renew && (j.change == nil || j.change.Change != api.ChangePassword):
		return j.goTo(stepRenew)
	case j.change != nil:
		return j.goTo(tasks[j.change.Change])
	case j.book.Policy().Insurer():
		return j.goTo(stepLastUse)
	}
	return j.prove()
}

// needsTwoFactors asks of a change the best that the account has.
func (j *journey) needsTwoFactors(s book.Standing) bool {
	if j.change != nil {
		return len(s.Factors) > 0
	}
	return s.AlwaysTwoFactors || j.login.Door == api.DoorTwoFactor
}

// factors leaves out the app at the door that cannot vouch for it.
func (j *journey) factors(s book.Standing) []api.Means {
	return slices.DeleteFunc(s.Factors, func(m api.Means) bool {
		return m == api.MeansApp && j.login != nil && j.login.Door == api.DoorTwoFactor
	})
}

func (j *journey) askFactor(s book.Standing) error {
	if cookie := j.Cookie(deviceCookie(j.Holder.Account)); cookie != "" && j.login != nil {
		if h, err := j.book.CheckDevice(j.Context(), j.Holder, cookie, j.visitor()); err != nil || h.TwoFactors() {
			return j.shown(h, err)
		}
	}
	factors := j.factors(s)
	if len(factors) == 0 {
		return j.goTo(stepNoFactor)
	}
	return j.switchTo(factors[0])
}

// switchTo asks for a second factor. For a change, the app needs no password before it.
func (j *journey) switchTo(kind api.Means) error {
	if kind == api.MeansApp && j.change != nil {
		return j.goTo(stepPair)
	}
	standing, err := j.book.Standing(j.Context(), j.Holder)
	switch {
	case err != nil:
		return err
	case !slices.Contains(j.factors(standing), kind) || j.Holder.TwoFactors():
		return refusal.NoSuchMeans
	case kind == api.MeansApp:
		return j.goTo(stepPair)
	case kind == api.MeansTAN:
		return j.goTo(stepTAN)
	}
	j.Step = stepSMS
	return j.book.SendSMS(j.Context(), j.Holder)
}

func prepareFactor(j *journey, f *form) error {
	standing, err := j.book.Standing(j.Context(), j.Holder)
	current := api.MeansTAN
	f.Value = strconv.Itoa(standing.NextTAN)
	if j.Step == stepSMS {
		current, f.Value, f.Resend = api.MeansSMS, standing.Phone[max(0, len(standing.Phone)-2):], true
	}
	f.Others = slices.DeleteFunc(j.factors(standing), func(m api.Means) bool { return m == current })
	if j.login != nil {
		f.Fields = append(f.Fields, rememberField)
	}
	return err
}

func prepareNewPassword(j *journey, f *form) error {
	standing, err := j.book.Standing(j.Context(), j.Holder)
	f.showUsername(standing.Username)
	return err
}

func (j *journey) prove() error {
	proof, err := j.book.Prove(j.Context(), j.Holder)
	if err != nil {
		return err
	}
	if j.Remember && j.Holder.TwoFactors() && j.Holder.Means != api.MeansDevice {
		cookie, err := j.book.RememberDevice(j.Context(), j.Holder, deviceLabel(j.R.UserAgent()), j.visitor())
		if err != nil {
			return err
		}
		j.SetCookie(deviceCookie(j.Holder.Account), cookie, LoginPath, j.book.Policy().DeviceLifetime)
	}
	if j.login.Door == api.DoorPassword {
		// This door vouches for no more, also when the account demanded more.
		proof.Means, proof.Level = api.MeansPassword, assurance.Basis
	}
	return j.redeem(api.Proven, proof)
}

func (j *journey) redeem(ending api.Ending, proof api.Proof) error {
	url, err := j.site.gateway.Redeem(j.Context(), api.Redemption{Ticket: j.login.ticket, Ending: ending, Proof: proof})
	if errors.Is(err, api.ErrNotFound) {
		return pages.ErrLoginOver
	}
	if err != nil {
		return err
	}
	j.end()
	return j.Redirect(url)
}

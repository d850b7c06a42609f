package site

import (
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
)

const (
	stepReconfirm   step = "reconfirm"
	stepNewPassword step = "new-password"
	stepEmail       step = "email"
	stepEmailCode   step = "email-code"
	stepPhone       step = "phone"
	stepPhoneCode   step = "phone-code"
	stepConfirm     step = "confirm" // its texts are those of the change
)

// tasks are the first screen of each change, once a means has been shown.
var tasks = map[api.Change]step{
	api.ChangePassword:      stepNewPassword,
	api.ChangeEmail:         stepEmail,
	api.ChangePhone:         stepPhone,
	api.ChangeRemoveEmail:   stepConfirm,
	api.ChangeTANList:       stepConfirm,
	api.ChangeRemoveMeans:   stepConfirm,
	api.ChangeTwoFactorsOn:  stepConfirm,
	api.ChangeTwoFactorsOff: stepConfirm,
	api.ChangeClose:         stepConfirm,
}

var changeScreens = map[step]screen{
	stepReconfirm: {
		fields: []field{passwordField},
		prepare: func(j *journey, f *form) error {
			if f.showUsername(j.change.Username); j.change.HasApp {
				f.Others = []api.Means{api.MeansApp}
			}
			return nil
		},
		submit: func(j *journey) error {
			c := book.Credentials{Username: j.change.Username, Password: j.credentials().Password}
			return j.shown(j.book.CheckPassword(j.Context(), c, j.visitor()))
		},
	},
	stepNewPassword: {fields: []field{newPasswordField, repeatField}, prepare: prepareNewPassword, submit: func(j *journey) error {
		next, err := j.newPassword()
		if err == nil {
			_, err = j.book.ChangePassword(j.Context(), j.Holder, next, j.visitor())
		}
		return j.changed(outcome{}, err)
	}},
	stepEmail: {fields: []field{emailField}, submit: func(j *journey) error {
		address, err := book.ParseEmail(j.Field("email"))
		if err != nil {
			return err
		}
		return j.proposeEmail(address)
	}},
	stepPhone: {fields: []field{phoneField}, submit: func(j *journey) error {
		number, err := book.ParsePhone(j.Field("phone"))
		if err != nil {
			return err
		}
		return j.proposePhone(number)
	}},
	stepEmailCode: {fields: []field{codeField}, prepare: prepareContactCode, submit: func(j *journey) error {
		return j.confirmContact(outcome{}, func() error { return j.book.ConfirmEmail(j.Context(), j.Holder, j.code("code"), j.visitor()) })
	}},
	stepPhoneCode: {fields: []field{smsField}, prepare: prepareContactCode, submit: func(j *journey) error {
		var o outcome
		if !j.Holder.TwoFactors() {
			o.Text = "phone-by-letter"
		}
		return j.confirmContact(o, func() error { return j.book.ConfirmPhone(j.Context(), j.Holder, j.code("sms-code"), j.visitor()) })
	}},
	stepConfirm: {prepare: prepareConfirm, submit: confirm},
}

func (j *journey) proposeEmail(address book.Email) error {
	if err := j.book.ProposeEmail(j.Context(), j.Holder, address); err != nil {
		return err
	}
	return j.goTo(stepEmailCode)
}

func (j *journey) proposePhone(number book.Phone) error {
	if err := j.book.ProposePhone(j.Context(), j.Holder, number); err != nil {
		return err
	}
	return j.goTo(stepPhoneCode)
}

func prepareContactCode(j *journey, f *form) error {
	f.Skip = j.change == nil
	return nil
}

// confirmContact serves both a change and an application, which can do without.
func (j *journey) confirmContact(o outcome, confirm func() error) error {
	if j.change != nil {
		return j.changed(o, confirm())
	}
	if j.Field("skip") == "" {
		if err := confirm(); err != nil {
			return err
		}
	}
	return j.finishApplication()
}

func prepareConfirm(j *journey, f *form) error {
	f.Text, f.Danger = string(j.change.Change), j.change.Change == api.ChangeClose
	if j.change.Change != api.ChangeRemoveMeans {
		return nil
	}
	standing, err := j.book.Standing(j.Context(), j.Holder)
	for _, m := range standing.Means {
		if m.ID == j.change.MeansID {
			f.Text, f.Value = "remove-"+string(m.Means), m.Label+m.Phone
		}
	}
	return err
}

func confirm(j *journey) (err error) {
	ctx, h, visitor := j.Context(), j.Holder, j.visitor()
	var o outcome
	switch j.change.Change {
	case api.ChangeRemoveEmail:
		err = j.book.RemoveEmail(ctx, h, visitor)
	case api.ChangeRemoveMeans:
		err = j.book.RemoveMeans(ctx, h, j.change.MeansID, visitor)
	case api.ChangeTwoFactorsOn, api.ChangeTwoFactorsOff:
		err = j.book.RequireTwoFactors(ctx, h, j.change.Change == api.ChangeTwoFactorsOn, visitor)
	case api.ChangeClose:
		err = j.book.Close(ctx, h, visitor)
	case api.ChangeTANList:
		if o.Text = "tans"; !h.TwoFactors() {
			o.Text = "tans-by-letter"
		}
		o.TANs, err = j.book.NewTANList(ctx, h, visitor)
	default:
		err = refusal.Stale
	}
	return j.changed(o, err)
}

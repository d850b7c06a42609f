package site

import "github.com/sluier-eid/sluier/internal/compartment/accounts/book"

const (
	stepRecover      step = "recover"
	stepRecoveryCode step = "recovery-code"
)

var recoveryScreens = map[step]screen{
	stepRecover: {
		fields: []field{bsnField, usernameField, {Name: "by-letter", Type: "checkbox", Optional: true}},
		open:   true,
		prepare: func(_ *journey, f *form) error {
			f.Links = []string{"recover/code", "apply"}
			return nil
		},
		submit: askRecovery,
	},
	stepRecoveryCode: {
		fields: []field{usernameField, codeField, optional(smsField), newPasswordField, repeatField},
		open:   true,
		submit: recoverPassword,
	},
}

func askRecovery(j *journey) error {
	bsn, err := parseBSN(j.Field("bsn"))
	if err != nil {
		return err
	}
	byLetter := j.Field("by-letter") != ""
	if err := j.book.AskRecovery(j.Context(), bsn, j.Field("username"), byLetter, j.visitor()); err != nil {
		return err
	}
	asked := outcome{Text: "codes-sent", Next: recoveryCodePath, NextText: "links.recover/code"}
	if byLetter {
		asked.Text = "letter-sent"
	}
	return j.conclude(asked)
}

func recoverPassword(j *journey) error {
	password, err := j.newPassword()
	if err != nil {
		return err
	}
	next := book.Credentials{Username: j.Field("username"), Password: password}
	if err := j.book.Recover(j.Context(), next, j.code("code")+j.code("sms-code"), j.visitor()); err != nil {
		return err
	}
	return j.conclude(outcome{Text: "recovered"})
}

package site

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/protocol/person"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	stepApply       step = "apply"
	stepInvited     step = "invited"
	stepCredentials step = "credentials"
	stepActivate    step = "activate"
)

const (
	maxHouseNumber = 99999
	maxAddition    = 16
)

var wishField = field{Name: "wish", Type: "text", Autocomplete: "off", Hint: true}

var applyScreens = map[step]screen{
	stepApply: {
		fields: []field{
			bsnField,
			{Name: "born", Type: "text", Autocomplete: "bday", Hint: true},
			{Name: "postcode", Type: "text", Autocomplete: "postal-code"},
			{Name: "house-number", Type: "text", Autocomplete: "off", InputMode: "numeric"},
			{Name: "addition", Type: "text", Autocomplete: "off", Optional: true},
			wishField,
		},
		open:   true,
		submit: identify,
	},
	stepInvited: {fields: []field{wishField}, submit: func(j *journey) error { return j.offerUsername(*j.invited) }},
	stepCredentials: {
		fields: []field{newPasswordField, repeatField, optional(emailField), optional(phoneField)},
		open:   true,
		prepare: func(j *journey, f *form) error {
			f.showUsername(j.Username)
			return nil
		},
		submit: apply,
	},
	stepActivate: {fields: []field{usernameField, passwordField, codeField}, submit: func(j *journey) error {
		kind, err := j.book.Activate(j.Context(), j.credentials(), j.code("code"), j.visitor())
		if err != nil {
			return err
		}
		return j.conclude(outcome{Text: "activated-" + string(kind)})
	}},
}

// Invite implements [api.Invitations].
func (s *Site) Invite(_ context.Context, signedPIP *polymorph.Message) (string, error) {
	candidate, err := s.book.Invited(signedPIP)
	if err != nil {
		return "", err
	}
	return link(s, applyPath, candidate)
}

func beginApplication(j *journey) error {
	if j.first = stepApply; !j.R.URL.Query().Has("pass") {
		return nil
	}
	candidate, err := carried[book.Candidate](j)
	j.invited, j.id, j.first = &candidate, candidate.Invitation, stepInvited
	return err
}

func parseBSN(typed string) (polymorph.BSN, error) {
	digits := strings.NewReplacer(" ", "", ".", "", "-", "").Replace(strings.TrimSpace(typed))
	if len(digits) == 8 {
		digits = "0" + digits // as older documents print it
	}
	bsn, err := polymorph.ParseBSN(digits)
	if err != nil {
		return bsn, refusal.BadBSN
	}
	return bsn, nil
}

func (j *journey) applicant() (a api.Applicant, err error) {
	if a.BSN, err = parseBSN(j.Field("bsn")); err != nil {
		return a, err
	}
	if a.Born, err = person.ParseBirthDate(j.Field("born")); err != nil {
		return a, refusal.BadBirthDate
	}
	var postcodeErr error
	a.Postcode, postcodeErr = person.ParsePostcode(j.Field("postcode"))
	a.HouseNumber, err = strconv.Atoi(strings.TrimSpace(j.Field("house-number")))
	a.Addition = strings.TrimSpace(j.Field("addition"))
	if errors.Join(postcodeErr, err) != nil || a.HouseNumber < 1 || a.HouseNumber > maxHouseNumber || len(a.Addition) > maxAddition {
		return a, refusal.BadAddress
	}
	return a, nil
}

func identify(j *journey) error {
	applicant, err := j.applicant()
	if err := cmp.Or(err, book.CheckUsername(j.Field("wish"))); err != nil {
		return err
	}
	candidate, err := j.book.Admit(j.Context(), applicant, j.visitor())
	if err != nil {
		return err
	}
	return j.offerUsername(candidate)
}

func (j *journey) offerUsername(candidate book.Candidate) (err error) {
	if j.Username, err = j.book.OfferUsername(j.Context(), j.Field("wish")); err != nil {
		return err
	}
	j.Candidate = &candidate
	return j.goTo(stepCredentials)
}

// ifGiven parses a field that may be left empty.
func ifGiven[T any](typed string, parse func(string) (T, error)) (value T, err error) {
	if strings.TrimSpace(typed) == "" {
		return value, nil
	}
	return parse(typed)
}

func apply(j *journey) error {
	password, passwordErr := j.newPassword()
	email, emailErr := ifGiven(j.Field("email"), book.ParseEmail)
	phone, phoneErr := ifGiven(j.Field("phone"), book.ParsePhone)
	if err := cmp.Or(passwordErr, emailErr, phoneErr); err != nil {
		return err
	}
	h, err := j.book.Apply(j.Context(), *j.Candidate, book.Credentials{Username: j.Username, Password: password}, j.Lang, j.visitor())
	if err != nil {
		return err
	}
	j.Holder, j.Candidate, j.Phone, j.Step = h, nil, phone, stepEmailCode
	if email != "" {
		return j.proposeEmail(email)
	}
	return j.finishApplication()
}

// finishApplication comes after the e-mail address, and again after the phone.
func (j *journey) finishApplication() error {
	switch phone := j.Phone; {
	case phone != "":
		j.Phone = ""
		return j.proposePhone(phone)
	case j.invited != nil:
		return j.conclude(outcome{Text: "enrolled", Username: j.Username})
	}
	return j.conclude(outcome{Text: "applied", Username: j.Username, Next: activatePath, NextText: "links.activate"})
}

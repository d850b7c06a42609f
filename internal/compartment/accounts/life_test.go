package accounts_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func (s scene) identify(c sandbox.Citizen) *sandboxtest.Visitor {
	s.t.Helper()
	return sandboxtest.NewVisitor(s.t).Go(s.URL+"/accounts/apply").Submit(
		"bsn", c.BSN.Digits(), "born", c.Born, "postcode", c.Postcode, "house-number", strconv.Itoa(c.HouseNumber), "wish", c.Username)
}

func (s scene) apply(c sandbox.Citizen) *sandboxtest.Visitor {
	s.t.Helper()
	return renew(s.identify(c), passphrase)
}

func (s scene) activate(username, password, code string) *sandboxtest.Visitor {
	s.t.Helper()
	return sandboxtest.NewVisitor(s.t).Go(s.URL+"/accounts/activate").Submit("username", username, "password", password, "code", code)
}

func (s scene) recoverByLetter(c sandbox.Citizen, password string) *sandboxtest.Visitor {
	s.t.Helper()
	v := sandboxtest.NewVisitor(s.t).Go(s.URL+"/accounts/recover").Submit("bsn", c.BSN.Digits(), "username", c.Username, "by-letter", "on")
	return v.Go(s.URL+"/accounts/recover/code").Submit("username", c.Username, "code", s.letterCode(c), "new-password", password, "repeat-password", password)
}

// inspected counts the means of an account that inspection has, by status.
func (s scene) inspected(c sandbox.Citizen) map[api.MeansStatus]int {
	s.t.Helper()
	s.settle()
	records, err := s.Inspection.Means(s.t.Context(), s.subject(c, api.InspectionParty))
	s.must(err)
	counts := map[api.MeansStatus]int{}
	for _, r := range records {
		if !r.Means.IsCard() {
			counts[r.Status]++
		}
	}
	return counts
}

func (s scene) gone(c sandbox.Citizen) bool {
	_, err := s.Accounts.Overview(s.t.Context(), s.subject(c, api.AccountsParty))
	return errors.Is(err, api.ErrNotFound)
}

func TestANewAccountReplacesTheOldOnActivation(t *testing.T) {
	s := newScene(t)
	username := s.apply(bram).Text("new-username")
	code := s.letterCode(bram)
	s.refused(s.withPassword(api.DoorPassword, username, passphrase), "not yet active")
	s.loggedIn(s.withPassword(api.DoorPassword, bram.Username, bram.Password), bram, "Basis")
	s.refused(s.apply(bram), "too often")

	s.activate(username, passphrase, code)
	s.loggedIn(s.withPassword(api.DoorPassword, username, passphrase), bram, "Basis")
	s.refused(s.withPassword(api.DoorPassword, bram.Username, bram.Password), "wrong")
	s.refused(s.activate(username, passphrase, code), "wrong")
	s.await(inbox.Mail, bram.Email(), "vervangen")
	if got := s.inspected(bram); !maps.Equal(got, map[api.MeansStatus]int{api.StatusActive: 1, api.StatusRevoked: 2}) {
		t.Errorf("inspection has %v", got)
	}

	for name, content := range s.Files("accounts") {
		for _, secret := range []string{bram.BSN.Digits(), passphrase, code, strings.ReplaceAll(code, "-", ""), bram.Born, "Gemeente"} {
			if bytes.Contains(content, []byte(secret)) || bytes.Contains(s.Logged(), []byte(secret)) {
				t.Errorf("%s or the log holds %q", name, secret)
			}
		}
	}
}

func TestActivationCodeEnds(t *testing.T) {
	s := newScene(t)
	guessed, late := s.apply(iris).Text("new-username"), s.apply(finn).Text("new-username")
	for range 3 {
		s.activate(guessed, passphrase, "ABBB-BBB-BB")
	}
	s.refused(s.activate(guessed, passphrase, s.letterCode(iris)), "too often")
	code := s.letterCode(finn)
	s.Advance(21 * day)
	s.refused(s.activate(late, passphrase, code), "expired")
	s.Advance(21 * day)
	s.settle()
	s.refused(s.withPassword(api.DoorPassword, late, passphrase), "wrong")
}

func TestApplicationExplainsMistakes(t *testing.T) {
	s := newScene(t)
	v := s.identify(iris)
	for _, c := range []struct{ password, again, email, phone, want string }{
		{passphrase, "other", "", "", "not the same"},
		{"Kort1!", "Kort1!", "", "", "too short"},
		{passphrase, passphrase, "iris at example.org", "", "not an e-mail address"},
		{passphrase, passphrase, "", "020-1234567", "not a mobile number"},
	} {
		s.refused(v.Submit("new-password", c.password, "repeat-password", c.again, "email", c.email, "phone", c.phone), c.want)
	}
	if bytes.Contains(v.Body, []byte(passphrase)) {
		t.Error("the password came back in the page")
	}

	v.Submit("new-password", passphrase, "repeat-password", passphrase, "email", iris.Email(), "phone", iris.Phone())
	if v.Submit("code", s.code(inbox.Mail, iris.Email())).Submit("skip", "1").Text("applied") == "" {
		t.Fatal(v.Main())
	}
	s.Advance(15 * day)
	s.settle()
	s.await(inbox.Mail, iris.Email(), "in time")
}

func TestRecoveryNeedsThePersonAndBothCodes(t *testing.T) {
	s := newScene(t)
	v := sandboxtest.NewVisitor(t)
	v.Go(s.URL+"/accounts/recover").Submit("bsn", anna.BSN.Digits(), "username", bram.Username)
	if s.settle(); len(s.received(inbox.Mail, bram.Email(), "")) > 0 {
		t.Error("another person's BSN started a recovery")
	}

	v.Go(s.URL+"/accounts/recover").Submit("bsn", bram.BSN.Digits(), "username", bram.Username)
	mailed, texted := s.code(inbox.Mail, bram.Email()), s.smsCode(bram)
	enter := func(sms string) *sandboxtest.Visitor {
		return v.Go(s.URL+"/accounts/recover/code").Submit(
			"username", bram.Username, "code", mailed, "sms-code", sms, "new-password", passphrase, "repeat-password", passphrase)
	}
	s.refused(enter(""), "wrong")
	s.Advance(30 * time.Minute)
	s.refused(enter(texted), "expired")

	s.recoverByLetter(bram, passphrase)
	s.loggedIn(s.withPassword(api.DoorPassword, bram.Username, passphrase), bram, "Basis")
	s.await(inbox.Mail, bram.Email(), "wachtwoord is gewijzigd")
}

func TestAnUnusedAccountIsRemindedWarnedExpiredAndRemoved(t *testing.T) {
	s := newScene(t)
	var last int64
	for _, step := range []struct {
		days    time.Duration
		subject string // of the one mail that comes, if any
	}{
		{364, ""}, {1, "Kloppen uw contactgegevens nog?"}, {1, ""}, {364, "Kloppen uw contactgegevens nog?"},
		{334, ""}, {1, "Uw account verloopt binnenkort"}, {1, ""}, {29, "Uw account is verlopen"},
	} {
		s.Advance(step.days * day)
		s.settle()
		mails, err := s.Inbox.List(t.Context(), inbox.Filter{Kind: inbox.Mail, To: finn.Email(), After: last}, 10)
		s.must(err)
		var subjects string
		for _, mail := range mails {
			subjects, last = subjects+mail.Subject, max(last, mail.ID)
		}
		if subjects != step.subject {
			t.Errorf("after %d more days came %q, want %q", step.days, subjects, step.subject)
		}
	}
	s.refused(s.withPassword(api.DoorPassword, finn.Username, finn.Password), "no longer")
	if got := s.inspected(finn); got[api.StatusExpired] != 1 {
		t.Errorf("inspection has %v", got)
	}
	s.Advance(183 * day)
	if s.settle(); !s.gone(finn) {
		t.Error("the account is still there")
	}
}

func TestDeathEndsAnAccountAndARetractionRestoresIt(t *testing.T) {
	s := newScene(t)
	register := func(status string) api.AccountState {
		file := fmt.Sprintf("BSN;name;birth date;street;house number;postcode;town;deceased\n%s;%s;%s;Straat;%d;%s;Dorp;%s\n",
			bram.BSN.Digits(), bram.Name, bram.Born, bram.HouseNumber, bram.Postcode, status)
		_, err := s.Registry.Import(t.Context(), registry.Import{File: strings.NewReader(file)})
		s.must(err)
		s.settle()
		return s.account(bram).State
	}
	s.must(s.Accounts.Suspend(t.Context(), s.order(bram)))
	if died, retracted := register("yes"), register("no"); died != api.AccountDeceased || retracted != api.AccountSuspended {
		t.Errorf("the account became %s and then %s", died, retracted)
	}
	register("yes")
	s.fails(s.Accounts.Release(t.Context(), s.order(bram)), "deceased")
	s.refused(s.withPassword(api.DoorPassword, bram.Username, bram.Password), "no longer")
	s.Advance(183 * day)
	if s.settle(); !s.gone(bram) {
		t.Error("the account is still there")
	}
}

func TestAnActiveCardGivesOneAccountWithoutALetter(t *testing.T) {
	s := newScene(t)
	held := s.Cards(iris)[0]
	chip := s.Chip(held)
	show := func() *sandboxtest.Visitor {
		return sandboxtest.NewVisitor(t).Go(s.URL+"/card/activate").Submit("begin", "1").ShowCard(chip, pca.PIN(iris.PIN))
	}
	v := show()
	offer := v.Forms()[0]
	invitation := v.Submit("invite", "1").URL.String()
	accept := func() *sandboxtest.Visitor { return renew(v.Go(invitation).Submit("wish", "iris"), passphrase) }
	username := accept().Text("new-username")
	s.loggedIn(s.withPassword(api.DoorPassword, username, passphrase), iris, "Basis")
	s.refused(accept(), "too often")
	if v.Post(offer.Action, offer.Hidden).Status != http.StatusGone {
		t.Errorf("one showing gave a second invitation: %s", v.Main())
	}

	v = show()
	s.Order(held.ID, api.StepBlock)
	if v.Submit("invite", "1").Status != http.StatusForbidden {
		t.Errorf("a blocked card gave an invitation: %s", v.Main())
	}
}

package accounts_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestNoPageShowsWhetherAUsernameExists(t *testing.T) {
	for name, open := range map[string]func(*testing.T) scene{"default": newScene, "insurer": insurerScene} {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			pagesFor := func(username string) (seen []string) {
				v := s.at(api.DoorPassword)
				for range 4 {
					seen = append(seen, v.Submit("username", username, "password", "wrong").Main())
				}
				return append(seen,
					v.Go(s.URL+"/accounts/activate").Submit("username", username, "password", "wrong", "code", "A").Main(),
					v.Go(s.URL+"/accounts/recover").Submit("bsn", bram.BSN.Digits(), "username", username).Main(),
					v.Go(s.URL+"/accounts/recover/code").Submit("username", username, "code", "H", "new-password", passphrase, "repeat-password", passphrase).Main())
			}
			if known, unknown := pagesFor(bram.Username), pagesFor("nobody.test"); !slices.Equal(known, unknown) || known[0] == known[2] {
				t.Errorf("a username that exists:\n%q\none that does not:\n%q", known, unknown)
			}
		})
	}
}

func TestLockOutEndsByItself(t *testing.T) {
	s := newScene(t)
	v := s.at(api.DoorPassword)
	for range 3 {
		v.Submit("username", strings.ToUpper(finn.Username), "password", "wrong")
	}
	s.refused(v.Submit("username", finn.Username, "password", finn.Password), "15 minutes")
	s.await(inbox.Mail, finn.Email(), "Foute pogingen")
	s.Advance(15 * time.Minute)
	s.loggedIn(s.withPassword(api.DoorPassword, finn.Username, finn.Password), finn, "Basis")
}

func TestSMSCodeCountsOnceAndNotForLong(t *testing.T) {
	s := newScene(t)
	v := s.withPassword(api.DoorTwoFactor, bram.Username, bram.Password)
	first := s.smsCode(bram)
	v.Submit("resend", "1")
	second := s.smsCode(bram)
	if first != second {
		s.refused(v.Submit("sms-code", first), "wrong")
	}
	other := s.withPassword(api.DoorTwoFactor, bram.Username, bram.Password)
	third := s.smsCode(bram)
	s.Restart()
	s.loggedIn(other.Submit("sms-code", third), bram, "Midden")
	s.refused(v.Submit("sms-code", third), "wrong")

	v.Submit("resend", "1")
	late := s.smsCode(bram)
	s.Advance(10 * time.Minute)
	s.refused(v.Submit("sms-code", late), "expired")
}

func TestRightPasswordGivesNoNewTriesAtTheSecondFactor(t *testing.T) {
	s := newScene(t)
	for range 3 {
		s.withPassword(api.DoorTwoFactor, chloe.Username, chloe.Password).Submit("tan", "1")
	}
	s.refused(s.withPassword(api.DoorTwoFactor, chloe.Username, chloe.Password).Submit("tan", s.tans(chloe)[0]), "too often")
}

func TestLaterScreensCannotBePostedEarly(t *testing.T) {
	s := newScene(t)
	v := s.withPassword(api.DoorTwoFactor, bram.Username, bram.Password)
	for _, step := range []string{"last-use", "renew", "confirm", "scan"} {
		form := v.Forms()[0]
		form.Hidden.Set("step", step)
		if v.Post(form.Action, form.Hidden); !strings.Contains(v.Title(), "SMS") {
			t.Errorf("the step %s led to: %s", step, v.Main())
		}
	}
}

func TestAlwaysTwoFactorsHoldsAtThePasswordDoor(t *testing.T) {
	s := newScene(t)
	s.refused(s.change(finn, api.ChangeTwoFactorsOn, "").Submit("go", "1"), "First add")

	s.changed(s.change(bram, api.ChangeTwoFactorsOn, "").Submit("sms-code", s.smsCode(bram)).Submit("go", "1"), api.ChangeTwoFactorsOn)
	s.loggedIn(s.withPassword(api.DoorPassword, bram.Username, bram.Password).Submit("sms-code", s.smsCode(bram)), bram, "Basis")
	last := s.change(bram, api.ChangeRemoveMeans, s.means(bram, api.MeansSMS).ID)
	s.refused(last.Submit("sms-code", s.smsCode(bram)).Submit("go", "1"), "last second factor")

	s.changed(s.approve(s.change(daan, api.ChangeTwoFactorsOn, ""), daan).Submit("go", "1"), api.ChangeTwoFactorsOn)
	v := s.withPassword(api.DoorPassword, daan.Username, daan.Password)
	s.fails(s.app(anna).Approve(t.Context(), s.scan(v, s.app(anna)), anna.PIN), "another account")
	s.loggedIn(s.approve(s.withPassword(api.DoorPassword, daan.Username, daan.Password), daan), daan, "Basis")
}

func TestWithoutASecondFactorTheCitizenChoosesAgain(t *testing.T) {
	s := newScene(t)
	v := s.withPassword(api.DoorTwoFactor, iris.Username, iris.Password)
	if !strings.Contains(v.Title(), "not enough") {
		t.Fatal(v.Main())
	}
	s.loggedIn(v.Submit("go", "1").LogIn(iris), iris, "Basis")
}

func TestTrustedDeviceEnds(t *testing.T) {
	for name, end := range map[string]func(scene){
		"after 90 days": func(s scene) { s.Advance(90 * day) },
		"when it is removed": func(s scene) {
			v := s.change(chloe, api.ChangeRemoveMeans, s.means(chloe, api.MeansDevice).ID)
			s.changed(v.Submit("tan", s.tans(chloe)[1]).Submit("go", "1"), api.ChangeRemoveMeans)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, v := newScene(t), sandboxtest.NewVisitor(t)
			again := func() *sandboxtest.Visitor {
				return v.Go(s.loginURL("midden")).Submit("door", "two-factor").Submit("username", chloe.Username, "password", chloe.Password)
			}
			again().Submit("tan", s.tans(chloe)[0], "remember", "on")
			s.loggedIn(again(), chloe, "Midden")
			if end(s); !strings.Contains(again().Title(), "TAN") {
				t.Error(v.Main())
			}
		})
	}
}

func TestSuspensionStopsALoginUnderWayAndEveryDoor(t *testing.T) {
	s := newScene(t)
	v := s.withPassword(api.DoorTwoFactor, anna.Username, anna.Password)
	code := s.smsCode(anna)
	s.must(s.Accounts.Suspend(t.Context(), s.order(anna)))
	s.refused(v.Submit("sms-code", code), "suspended")
	s.refused(s.withPassword(api.DoorPassword, anna.Username, anna.Password), "suspended")
	a := s.app(anna)
	s.fails(a.Approve(t.Context(), s.scan(s.at(api.DoorApp), a), anna.PIN), "suspended")
	s.refused(s.apply(anna), "cannot apply")

	s.must(s.Accounts.Release(t.Context(), s.order(anna)))
	s.loggedIn(s.approve(s.at(api.DoorApp), anna), anna, "Substantieel")
}

package accounts_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

// A tour is a scene in a real browser, where axe-core checks every page.
type tour struct {
	scene
	*chromium.Browser
}

func inBothLanguages(t *testing.T, open func(*testing.T) scene, walk func(tour)) {
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) { walk(tour{Browser: chromium.Open(t, setup), scene: open(t)}) })
	}
}

// fill types into the fields with these ids, and sends the form.
func (j tour) fill(pairs ...string) {
	j.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		j.Type("#"+pairs[i], pairs[i+1])
	}
	j.Click("#go")
}

func (j tour) enter(door api.DoorName, level string) {
	j.t.Helper()
	j.Go(j.loginURL(level))
	j.Click("[value=" + string(door) + "]")
}

func (j tour) sees(selector, words string) {
	j.t.Helper()
	if got := j.Text(selector); got == "" || !strings.Contains(got, words) {
		j.t.Fatalf("%s is %q, want %q in it", selector, got, words)
	}
}

func (j tour) arrived(c sandbox.Citizen, level string) {
	j.t.Helper()
	j.sees("#bsn", c.BSN.Digits())
	j.sees("#level", level)
}

func (j tour) phone(c sandbox.Citizen) { j.Go(j.scene.URL + "/sandbox/phone/" + c.Username) }

func (j tour) logInWithApp(c sandbox.Citizen, level string) {
	j.t.Helper()
	j.Click("[value=pair]")
	code := j.Text("#pairing-code")
	j.enter(api.DoorApp, level)
	j.Tick("#reload")
	j.fill("pairing-code", code)
	waiting, link := j.URL(), j.Text("#link")
	j.Go(j.scene.URL + "/sandbox/phone/open?link=" + link)
	j.sees("#question", "Gemeente Voorbeeld")
	j.Type("#pin", c.PIN)
	j.Click("[value=approve]")
	j.Go(waiting)
}

func TestJourneyApplyToFirstLogin(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.Go(j.scene.URL + "/accounts/apply")
		j.fill("bsn", iris.BSN.Digits(), "born", "29-02-2004", "postcode", "9999zz", "house-number", "1", "wish", "Iris")
		j.sees("#problem", "")
		j.fill("house-number", strconv.Itoa(iris.HouseNumber))
		j.fill("new-password", passphrase, "repeat-password", passphrase, "email", iris.Email(), "phone", iris.Phone())
		j.fill("code", j.code(inbox.Mail, iris.Email()))
		j.fill("sms-code", j.smsCode(iris))
		username := j.Text("#new-username")
		j.Click("#next")
		j.fill("username", username, "password", passphrase, "code", strings.ToLower(j.letterCode(iris)))
		j.sees("#activated-password", "")
		j.enter(api.DoorTwoFactor, "midden")
		j.fill("username", username, "password", passphrase)
		j.fill("sms-code", j.smsCode(iris))
		j.arrived(iris, "Midden")
	})
}

func TestJourneySMSAndTrustedDevice(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.enter(api.DoorTwoFactor, "midden")
		j.fill("username", anna.Username, "password", anna.Password)
		j.Tick("#remember")
		j.fill("sms-code", j.smsCode(anna))
		j.enter(api.DoorTwoFactor, "midden")
		j.fill("username", anna.Username, "password", anna.Password)
		j.arrived(anna, "Midden")
		if got := j.account(anna); got.LastLogin.Means != api.MeansDevice || got.EarlierLogin.Means != api.MeansSMS {
			j.t.Errorf("logged in by %s and then %s", got.EarlierLogin.Means, got.LastLogin.Means)
		}
	})
}

func TestJourneyTAN(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.Go(j.changeURL(chloe, api.ChangeTANList, ""))
		j.fill("password", chloe.Password)
		j.fill("tan", j.tans(chloe)[0])
		j.fill()
		first := j.Text("#tan-list li")
		j.enter(api.DoorTwoFactor, "midden")
		j.fill("username", chloe.Username, "password", chloe.Password)
		j.fill("tan", first)
		j.arrived(chloe, "Midden")
	})
}

func TestJourneyApp(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.Go(j.scene.URL + "/sandbox/phone")
		j.phone(bram)
		j.Type("#password", bram.Password)
		j.Type("#pin", bram.PIN)
		j.Click("[value=register]")
		j.Type("#code", j.smsCode(bram))
		j.Click("[value=activate]")
		j.logInWithApp(bram, "midden")
		j.arrived(bram, "Midden")
	})
}

func TestJourneyUpgradeToSubstantieel(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.phone(daan)
		j.sees("#level", "Midden")
		j.Tick("#check summary")
		j.Type("#check-pin", daan.PIN)
		j.Click("[value=check]")
		j.logInWithApp(daan, "substantieel")
		j.arrived(daan, "Substantieel")
	})
}

func TestJourneyRecovery(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.Go(j.scene.URL + "/accounts/recover")
		j.fill("bsn", bram.BSN.Digits(), "username", bram.Username)
		j.Click("#next")
		j.fill("username", bram.Username, "code", j.code(inbox.Mail, bram.Email()), "sms-code", j.smsCode(bram),
			"new-password", passphrase, "repeat-password", passphrase)
		j.sees("#recovered", "")
		j.enter(api.DoorPassword, "basis")
		j.fill("username", bram.Username, "password", passphrase)
		j.arrived(bram, "Basis")
	})
}

func TestJourneyBlockAndRelease(t *testing.T) {
	inBothLanguages(t, insurerScene, func(j tour) {
		j.enter(api.DoorPassword, "basis")
		for _, password := range []string{"one", "two", "three", finn.Password} {
			j.fill("username", finn.Username, "password", password)
		}
		j.sees("#problem", "desk")
		j.await(inbox.Mail, sandbox.AlertAddress, j.account(finn).ID.Actor())
		j.must(j.Accounts.Release(j.t.Context(), j.order(finn)))
		j.fill("password", finn.Password)
		j.fill("new-password", passphrase, "repeat-password", passphrase) // the sandbox's is on the word list
		j.sees("#last-use", "")
		j.fill()
		j.arrived(finn, "Basis")
	})
}

func TestJourneyChangeContactDataAndClose(t *testing.T) {
	inBothLanguages(t, newScene, func(j tour) {
		j.Go(j.changeURL(finn, api.ChangePhone, ""))
		j.fill("password", finn.Password)
		j.fill("phone", finn.Phone())
		j.fill("sms-code", j.smsCode(finn))
		j.sees("#phone-by-letter", "")

		j.Go(j.changeURL(finn, api.ChangeClose, ""))
		j.fill("password", finn.Password)
		j.fill()
		j.await(inbox.Mail, finn.Email(), "opgeheven")
	})
}

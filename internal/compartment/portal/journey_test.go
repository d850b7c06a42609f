package portal_test

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

// A tour is a world in a real browser, where axe-core checks every page.
type tour struct {
	world
	*chromium.Browser
}

func inBothLanguages(t *testing.T, walk func(tour)) {
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) { walk(tour{Browser: chromium.Open(t, setup), world: newWorld(t)}) })
	}
}

func (j tour) logIn(c sandbox.Citizen) {
	j.t.Helper()
	j.Click("[value=password]")
	j.Type("#username", c.Username)
	j.Type("#password", c.Password)
	j.Click("#go")
}

func (j tour) reads(selector, words string) {
	j.t.Helper()
	if got := j.Text(selector); got == "" || !strings.Contains(got, words) {
		j.t.Fatalf("%s is %q, want %q in it", selector, got, words)
	}
}

func TestJourneyHistoryDownloadAndClose(t *testing.T) {
	inBothLanguages(t, func(j tour) {
		j.remember(finn, 11, day)
		j.postNotice(finn)
		j.Go(j.page(""))
		j.Click("#service")
		j.Click("footer a")
		j.Go(j.page(""))
		j.Click("#log-in")
		j.logIn(finn)
		j.reads("#last-login", "Testdienst <1>")

		j.Click("#history")
		j.TabTo("#rows")
		j.Press(kb.ArrowUp + "\t\r")
		j.Click("#older")
		j.reads("#uses tr:nth-child(2):last-child", "Testdienst <1>")
		j.Go(j.page("means"))
		j.reads("#cards", j.Cards(finn)[0].Number)

		j.Go(j.page("account"))
		if file := j.Download("#download"); !strings.Contains(string(file), finn.Username) {
			j.t.Errorf("the download is %.200q", file)
		}
		j.Click("#close")
		j.Click(`#loose-ends [href*="/block"]`)
		j.Click("#go")
		j.logIn(finn)
		j.Click("#go")
		j.Type("#password", finn.Password)
		j.Click("#go")
		j.Click("#go")
		j.reads("#notice.good", "")
		j.reads("#log-in", "")

		d := j.download(j.enter(finn, "hoog"))
		if d.Account != nil || len(d.History) != 14 || d.Cards[0].Status != "blocked" {
			j.t.Errorf("after closing: an account %t, %d logins, a card that is %s", d.Account != nil, len(d.History), d.Cards[0].Status)
		}
	})
}

func TestJourneyMandate(t *testing.T) {
	inBothLanguages(t, func(j tour) {
		enter := func(c sandbox.Citizen) {
			j.Go(j.page("login"))
			j.logIn(c)
			j.Click("#mandates")
		}
		enter(finn)
		j.Click("#grant")
		j.Type("#label", finn.BSN.Digits())
		j.Click("#go")
		j.reads("#notice.bad", "")
		j.Type("#label", "mijn <dochter>")
		j.Click("#go")
		j.logIn(finn)
		code := j.Text("#code")

		enter(bram)
		j.Click("#accept")
		j.Type("#code", strings.ToLower(code))
		j.Type("#label", "vader")
		j.Click("#go")
		j.reads("#offer", "Gemeente Voorbeeld")
		j.Click("#go")
		j.logIn(bram)
		j.reads("#accepted", "vader")

		j.Go(j.world.URL + "/example/gemeente/login")
		j.logIn(bram)
		j.Click("[name=mandate]")
		j.reads("#bsn", bram.BSN.Digits())
		j.reads("#represented", finn.BSN.Digits())

		enter(finn)
		j.reads("#given", "mijn <dochter>")
		j.reads(".uses", "1")
		j.Click("[name=withdraw]")
		j.logIn(finn)
		j.reads("#notice.good", "")
		j.Go(j.page("history"))
		j.reads("#uses", "Gemeente Voorbeeld")

		j.Go(j.world.URL + "/example/gemeente/login")
		j.logIn(bram)
		j.reads("#bsn", bram.BSN.Digits())
	})
}

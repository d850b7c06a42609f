package sandbox_test

import (
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

func TestPasswordLoginInChromium(t *testing.T) {
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) {
			b, s, citizen := chromium.Open(t, setup), sandboxtest.New(t), sandbox.Citizens[1]
			b.Go(s.URL)
			b.Click("#example-gemeente")
			b.Click("#log-in")
			if got := b.Text("h1"); !strings.Contains(got, "Gemeente Voorbeeld") {
				t.Errorf("the gateway's page does not name the provider: %q", got)
			}

			// From here by keyboard alone.
			b.TabTo("[value=password]")
			b.Press("\r")
			b.TabTo("#username")
			b.Press(citizen.Username + "\twrong\r")
			if b.Text("#problem") == "" {
				t.Error("a wrong password is not explained")
			}
			b.TabTo("#password")
			b.Press(citizen.Password + "\r")
			if got := b.Text("#bsn"); got != citizen.BSN.Digits() {
				t.Errorf("the provider decrypted %q", got)
			}

			b.Go(s.URL)
			accounts, history := b.Text("#knows-accounts"), b.Text("#knows-history")
			if !strings.Contains(accounts, citizen.Username) || strings.Contains(accounts, "Gemeente") ||
				!strings.Contains(history, "Gemeente Voorbeeld") || strings.Contains(history, citizen.Username) {
				t.Errorf("who knows what:\n%s\n%s", accounts, history)
			}

			b.Go(s.URL + "/example/bibliotheek/login")
			b.Click("[name=cancel]")
			if b.Text("#cancelled") == "" {
				t.Error("the provider did not hear of the cancel")
			}
			b.Go(s.URL + "/saml/idp/request_authentication?SAMLRequest=x")
		})
	}
}

package wallet_test

import (
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

func TestCardInChromium(t *testing.T) {
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) {
			b, s, citizen := chromium.Open(t, setup), sandboxtest.New(t), sandbox.Citizens[0]
			b.Go(s.URL + "/sandbox/card")
			b.Click("#log-in")
			b.Click("[value=card]")
			b.Click("#client")
			b.Click("#read")
			if b.Text("#bsn") != citizen.BSN.Digits() || b.Text("#level") != "Hoog" {
				t.Fatalf("the provider says: %s", b.Text("main"))
			}

			b.Go(s.URL + "/sandbox/card")
			b.Click("[value=licence]")
			letter := s.Letter(citizen.BSN)
			b.Click("#services")
			b.Click("#activate")
			b.Click("[name=begin]")
			b.Click("#client")
			b.Click("[name=key][value='7']")
			b.Click("[name=key][value=erase]")
			b.TabTo("#pin")
			b.Press(letter.Code[:4] + "\r")
			if b.Text("#problem") == "" {
				t.Error("a PIN of four digits is not explained")
			}
			b.Type("#pin", letter.Code[:4])
			b.Click("[name=key][value='" + letter.Code[4:] + "']")
			b.Click("[name=trace]")
			b.Tick("#trace summary")
			if trace := b.Text("#trace"); !strings.Contains(trace, "PACE") {
				t.Errorf("the trace is: %s", trace)
			}
			b.Click("#continue")
			if b.Text("#done") == "" {
				t.Fatalf("activation ended in: %s", b.Text("main"))
			}

			b.Go(s.URL + "/card/revoke")
			b.Type("#bsn", citizen.BSN.Digits())
			b.Type("#code", letter.Labelled("intrekking"))
			b.Tick("#final")
			b.Click(".danger")
			if cards := s.Cards(citizen); cards[2].State() != "revoked" {
				t.Errorf("the new card is %s", cards[2].State())
			}

			// The other pages, for axe-core.
			for _, path := range []string{"/card/puk", "/eid/privacy", "/eid/test", "/card/unblock"} {
				b.Go(s.URL + path)
			}
			b.Click("[name=begin]")
			b.Click("#client")
			b.Click("#read")
			b.Click("[name=send]")
			if b.Text("#done") == "" {
				t.Errorf("asking for a code ended in: %s", b.Text("main"))
			}
		})
	}
}

func TestPINPadFromWrongPINToPUK(t *testing.T) {
	s, citizen := sandboxtest.New(t), sandbox.Citizens[5]
	e, v := s.Cards(citizen)[0], sandboxtest.NewVisitor(t)
	_, reading, _ := strings.Cut(v.Go(s.URL+"/example/gemeente/login").Submit("door", "card").Text("link"), "/eid/read/")
	v.Go(s.URL + "/sandbox/card/read?reading=" + reading + "&card=" + string(e.ID))
	for _, want := range []string{"4 tries left", "3 tries left", "2 tries left", "access number"} {
		if got := v.Submit("pin", "00000").Text("problem"); !strings.Contains(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	if got := v.Submit("pin", "00000", "can", e.Number).Text("problem"); !strings.Contains(got, "blocked") {
		t.Fatalf("the last try gave %q", got)
	}
	s.Order(e.ID, "send-puk")
	if v.Submit("puk", s.Letter(citizen.BSN).Code, "new_pin", "24680").Text("bsn") != citizen.BSN.Digits() {
		t.Error(v.Main())
	}
}

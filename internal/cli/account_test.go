package cli

import (
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/inbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestAccountAndAppCommands(t *testing.T) {
	s := sandboxtest.New(t)
	runScripts(t, "account", "DIR="+s.Dir, "URL="+s.URL)
}

func TestAnAppsLifeByCommands(t *testing.T) {
	s, c := sandboxtest.New(t), sandbox.Citizens[1]
	app := func(args ...string) string {
		t.Helper()
		var out, said strings.Builder
		if Run(t.Context(), append([]string{"app", "--dir", s.Dir, "--bsn", c.BSN.Digits()}, args...), strings.NewReader(""), &out, &said) != 0 {
			t.Fatalf("%v: %s", args, &said)
		}
		return strings.TrimSpace(said.String() + out.String())
	}
	app("register")
	sms, err := s.Inbox.Take(t.Context(), inbox.Filter{Kind: inbox.SMS})
	if err != nil {
		t.Fatal(err)
	}
	app("activate", "--code", sms.Code)
	app("check-document")

	v := sandboxtest.NewVisitor(t).Go(s.URL+"/example/gemeente/login?level=substantieel").Submit("door", "app")
	app("decline", v.Submit("pairing-code", app("pair")).Text("link"))
	if said := app("confirm", v.Submit("go", "1").Submit("pairing-code", app("pair")).Text("link")); !strings.Contains(said, "Gemeente Voorbeeld") {
		t.Errorf("the app does not name the provider: %s", said)
	}
	if v.Submit("go", "1").Text("bsn") != c.BSN.Digits() {
		t.Error(v.Main())
	}
}

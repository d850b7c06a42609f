package signup_test

import (
	"html"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/sandbox/signup"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestPastedMetadataGivesWorkingKeys(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V4)
	metadata, err := p.Metadata()
	xt.Check(t, err)
	v := sandboxtest.NewVisitor(t).Go(s.URL + signup.Path)
	submit := func(oin, metadata, replace string) *sandboxtest.Visitor {
		return v.Submit("name", "<b>Pasted</b>", "oin", oin, "identifier", "bsn", "level", "basis", "metadata", metadata, "replace", replace)
	}
	for _, test := range []struct{ oin, metadata, want string }{
		{p.OIN.String(), " \r\n", "the metadata is missing"},
		{"99", string(metadata), "20 digits"},
		{sandboxtest.OIN(2).String(), string(metadata), "the entity ID in the metadata has OIN"},
		{p.OIN.String(), "<html/>", "invalid"},
		{p.OIN.String(), string(metadata), "already exists"},
	} {
		if got := submit(test.oin, test.metadata, "").Text("problem"); !strings.Contains(got, test.want) {
			t.Errorf("%q, want %q", got, test.want)
		}
		if v.Text("metadata") != strings.Join(strings.Fields(test.metadata), " ") {
			t.Errorf("after %q, what was pasted is gone", test.want)
		}
	}

	submit(" "+p.OIN.String(), "\r\n\ufeff"+string(metadata)+"\r\n", "on")
	if !strings.Contains(v.Main(), "<b>Pasted</b> is registered") {
		t.Fatal(v.Main())
	}
	_, shown, _ := strings.Cut(string(v.Body), `id="keys">`)
	shown, _, _ = strings.Cut(shown, "</pre>")
	p.Ring, err = polymorph.ParseKeyRing([]byte(html.UnescapeString(shown)))
	xt.Check(t, err)
	login, err := p.LogIn("bsn=999990019", sp.Request{})
	xt.Check(t, err)
	decrypted, err := p.Decrypt(login)
	xt.Check(t, err)
	if bsn, _ := decrypted.Identity.BSN(); bsn.Digits() != "999990019" {
		t.Errorf("decrypted %q", bsn.Digits())
	}
}

func TestAClientThatAsksForASecretIsShownOne(t *testing.T) {
	v := sandboxtest.NewVisitor(t).Go(sandboxtest.New(t).URL+signup.Path).Submit("name", "Client", "oin", sandboxtest.OIN(1).String(),
		"metadata", `{"client_id": "app", "redirect_uris": ["https://app.test/"], "token_endpoint_auth_method": "client_secret_basic"}`)
	if v.Text("entity") != "app" || len(v.Text("secret")) < 22 {
		t.Error(v.Main())
	}
}

func TestThePageInChromium(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V3, func(p *sandboxtest.Provider) { p.Keys = nil })
	metadata, err := p.Metadata()
	xt.Check(t, err)
	// Typing takes a while, and metadata needs no signature.
	before, rest, _ := strings.Cut(string(metadata), "<ds:Signature")
	_, after, _ := strings.Cut(rest, "</ds:Signature>")
	b := chromium.Open(t, chromium.Both[0])
	b.Go(s.URL + signup.Path)
	b.Type("#name", "Mijn applicatie")
	b.Type("#metadata", before+after)
	b.Click("#register")
	if b.Text("#problem") == "" {
		t.Error("a second registration is not refused")
	}
	b.Tick("#replace")
	b.Click("#register")
	if got := b.Text("#entity"); got != p.EntityID {
		t.Errorf("registered %q", got)
	}
	chromium.Open(t, chromium.Both[1]).Go(s.URL + signup.Path)
}

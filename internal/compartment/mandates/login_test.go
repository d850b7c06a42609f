package mandates_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

var compulsory = sp.Request{RequesterIDs: []string{"urn:nl-eid-gdi:1.0:BVD:99999999000000000002:entities:9000"}}

func takesMandates(p *sandboxtest.Provider) { p.Mandates = true }

func (w world) asIris(level string) *sandboxtest.Visitor {
	return sandboxtest.NewVisitor(w.t).As("bsn=" + iris.BSN.Digits() + "; level=" + level)
}

// parties returns the legacy BSNs in an answer, the acting one first.
func (w world) parties(login *sp.Login, err error) (bsns string) {
	w.t.Helper()
	xt.Check(w.t, err)
	for _, id := range slices.Concat(login.ActingSubject, login.LegalSubject) {
		bsns += " " + string(id.Value)
	}
	return bsns
}

var (
	alone   = " " + iris.BSN.Digits()
	forHugo = alone + " " + hugo.BSN.Digits()
)

func TestTheProviderGetsBothPartiesInItsOwnForm(t *testing.T) {
	w := newWorld(t)
	for n, identifier := range []api.Identifier{api.LegacyBSN, api.EncryptedBSN, api.EncryptedPseudonym} {
		p := w.NewProvider(n, saml.V4, takesMandates, func(p *sandboxtest.Provider) { p.Identifier = identifier })
		id := w.mandate(p.Name, assurance.Basis)
		open := func(ids []saml.Identifier) string {
			if identifier == api.LegacyBSN {
				return string(ids[0].Value)
			}
			opened, err := p.Decrypt(&sp.Login{ActingSubject: ids})
			xt.Check(t, err)
			if identifier == api.EncryptedBSN {
				return opened.Identity.Identifier()
			}
			return opened.Pseudonym.Base64()
		}
		own := func(bsn polymorph.BSN) string {
			v := sandboxtest.NewVisitor(t).As("bsn=" + bsn.Digits())
			pending := p.Start(v, sp.Request{})
			if v.Location == nil {
				v.Submit("self", "1")
			}
			login, err := p.Finish(v, pending)
			if xt.Check(t, err); len(login.LegalSubject) != 0 {
				t.Errorf("%s: a login for oneself has a legal subject", identifier)
			}
			return open(login.ActingSubject)
		}
		v := w.asIris("basis")
		pending := p.Start(v, sp.Request{})
		login, err := p.Finish(v.Submit("mandate", string(id)), pending)
		if xt.Check(t, err); open(login.ActingSubject) != own(iris.BSN) || open(login.LegalSubject) != own(hugo.BSN) {
			t.Errorf("%s: the parties are not who they are in logins of their own", identifier)
		}
	}
	stored := slices.Concat(append(slices.Collect(maps.Values(w.Files("gateway"))), w.Logged())...)
	for _, value := range []string{hugo.Name, hugo.BSN.Digits(), string(w.list(iris)[0].ID)} {
		if bytes.Contains(stored, []byte(value)) {
			t.Errorf("the gateway kept %q", value)
		}
	}
}

func TestAMandateCountsAtItsOwnServiceAndLevel(t *testing.T) {
	w := newWorld(t)
	const permits, taxes = "6f1f3c1e-5a55-4c0e-9d2b-000000000101", "6f1f3c1e-5a55-4c0e-9d2b-000000000102"
	p := w.NewProvider(1, saml.V4, takesMandates, func(p *sandboxtest.Provider) {
		p.Provider.Services = []saml.Service{{Index: 1, Name: "Permits", UUID: permits}, {Index: 2, Name: "Taxes", UUID: taxes}}
	})
	id := w.mandate(p.Name+": Permits", assurance.Midden)
	for what, r := range map[string]sp.Request{
		"another service": {ServiceUUID: taxes}, "a higher level": {ServiceUUID: permits, Level: assurance.Hoog},
	} {
		v := w.asIris("hoog")
		if got := w.parties(p.Finish(v, p.Start(v, r))); got != alone {
			t.Errorf("%s: %s", what, got)
		}
	}
	for level, want := range map[string]assurance.Level{"basis": assurance.Basis, "hoog": assurance.Midden} {
		v := w.asIris(level)
		pending := p.Start(v, sp.Request{ServiceUUID: permits})
		if login, err := p.Finish(v.Submit("mandate", string(id)), pending); w.parties(login, err) != forHugo || login.Level != want {
			t.Errorf("a login at %s counts as %s", level, login.Level)
		}
	}
}

func TestCompulsoryRepresentation(t *testing.T) {
	w := newWorld(t)
	p := w.NewProvider(1, saml.V4, takesMandates)
	v := w.asIris("basis")
	pending := p.Start(v, compulsory)
	form := v.Forms()[0]
	form.Hidden.Set("self", "1")
	if v.Post(form.Action, form.Hidden); v.Location != nil || v.Text("no-mandate") == "" {
		t.Fatalf("without a mandate: %s", v.Main())
	}
	var status *sp.StatusError
	if _, err := p.Finish(v.Submit("cancel", "1"), pending); !errors.As(err, &status) || !status.Cancelled() {
		t.Errorf("cancelling gives %v", err)
	}

	id := w.mandate(p.Name, assurance.Basis)
	pending = p.Start(v, compulsory)
	if got := w.parties(p.Finish(v.Submit("mandate", string(id)), pending)); got != forHugo {
		t.Errorf("with one: %s", got)
	}

	for want, ask := range map[string]func() (*sp.Login, error){
		"RequestUnsupported": func() (*sp.Login, error) {
			return w.NewProvider(2, saml.V4).LogIn("bsn="+iris.BSN.Digits(), compulsory)
		},
		"NoSupportedIDP": func() (*sp.Login, error) {
			return p.LogIn("bsn="+iris.BSN.Digits(), sp.Request{RequesterIDs: []string{"urn:nl-eid-gdi:1.0:BVD:00000099000000007000:entities:9000"}})
		},
	} {
		if _, err := ask(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestNeverOn3x(t *testing.T) {
	w := newWorld(t)
	p := w.NewProvider(1, saml.V3, takesMandates)
	w.mandate(p.Name, assurance.Basis)
	login, err := p.LogIn("bsn="+iris.BSN.Digits(), sp.Request{})
	if xt.Check(t, err); string(login.NameID) != "s00000000:"+iris.BSN.Digits() {
		t.Error("the login is not the representative's own")
	}
}

func TestAWithdrawalStopsTheNextLoginUnderSSO(t *testing.T) {
	w := newWorld(t)
	p := w.NewProvider(1, saml.V4, takesMandates, func(p *sandboxtest.Provider) { p.SSODomain = "town" })
	id := w.mandate(p.Name, assurance.Basis)
	v := sandboxtest.NewVisitor(t)
	pending := p.Start(v, sp.Request{})
	first := w.parties(p.Finish(v.LogIn(iris).Submit("mandate", string(id)), pending))
	pending = p.Start(v, sp.Request{})
	if again := w.parties(p.Finish(v.Submit("mandate", string(id)), pending)); first != forHugo || again != forHugo {
		t.Fatalf("before the withdrawal: %s, and %s", first, again)
	}

	p.Start(v, sp.Request{})
	xt.Check(t, w.withdraw(hugo, id))
	if v.Submit("mandate", string(id)); v.Status != http.StatusConflict || v.Text("problem") == "" {
		t.Errorf("on a page that was already open: status %d, %s", v.Status, v.Main())
	}
	if got := w.parties(p.Finish(v, p.Start(v, sp.Request{}))); got != alone {
		t.Errorf("at the next login: %s", got)
	}

	dep, err := w.Activation.Direct(t.Context(), api.DirectOrder{BSN: hugo.BSN, Recipient: api.HistoryParty.OIN})
	xt.Check(t, err)
	uses, err := w.History.List(t.Context(), api.HistoryQuery{Subject: dep})
	if xt.Check(t, err); len(uses) != 2 || uses[0].Role != api.RoleRepresented || uses[0].ProviderName != p.Name {
		t.Errorf("his history has %v", uses)
	}
	_, err = w.Home("history").Store().Exec(t.Context(), "UPDATE logins SET role = '' WHERE role = 'represented'")
	xt.Check(t, err)
	if check, err := w.History.Upkeep(w.Audit).Check(t.Context()); err != nil || len(check.Findings) == 0 {
		t.Errorf("history's check misses a changed role: %v", err)
	}
}

func TestTheChoiceTakesALiveProof(t *testing.T) {
	w := newWorld(t)
	p := w.NewProvider(1, saml.V4, takesMandates)
	id := w.mandate(p.Name, assurance.Basis)

	v := sandboxtest.NewVisitor(t)
	p.Start(v, sp.Request{})
	if v.Go(v.URL.String() + "/for"); strings.Contains(v.Main(), hugo.Name) || v.Location != nil {
		t.Errorf("before any means: %s", v.Main())
	}
	v.LogIn(iris)
	w.Advance(5 * time.Minute)
	if v.Submit("mandate", string(id)); v.Location != nil {
		t.Error("a proof of five minutes ago still counts")
	}

	card := w.Cards(iris)[0]
	chip := w.Chip(card)
	p.Start(v, sp.Request{})
	v.Submit("door", "card").ShowCard(chip, "13579")
	w.Order(card.ID, api.StepRevoke)
	if v.Submit("mandate", string(id)); !strings.Contains(v.Text("problem"), "revoked") {
		t.Errorf("a card that was revoked before the choice: %s", v.Main())
	}
	if v.Submit("door", "card").ShowCard(chip, "13579"); strings.Contains(v.Main(), hugo.Name) || len(w.list(hugo)[0].Uses) != 0 {
		t.Errorf("a revoked card sees or uses a mandate: %s", v.Main())
	}
}

func TestRepresentsInOpenIDConnect(t *testing.T) {
	w := newWorld(t)
	c := w.NewOIDCClient(1, func(c *sandboxtest.OIDCClient) { c.Mandates, c.Identifier = true, api.LegacyBSN })
	id := w.mandate(c.Name, assurance.Basis)
	type party struct{ Sub, Iss, BSN string }
	logIn := func(claims string) (token struct {
		party
		Represents party
	}) {
		v := w.asIris("basis")
		verifier := c.Start(v, "claims", claims)
		if offered := bytes.Contains(v.Body, []byte(`name="self"`)); offered == strings.Contains(claims, "essential") {
			t.Errorf("with claims %s, acting for oneself is offered: %t", claims, offered)
		}
		tokens := c.Redeem(c.Redemption(v.Submit("mandate", string(id)), verifier))
		xt.Check(t, json.Unmarshal(oidc.Payload(tokens.IDToken), &token))
		return token
	}
	his := c.LogIn(sandboxtest.NewVisitor(t).As("bsn=" + hugo.BSN.Digits())).Claim("sub")
	if token := logIn(`{}`); token.Sub == his || token.Represents != (party{his, w.Manifest.OIDCIssuer, ""}) {
		t.Errorf("the token has %+v", token)
	}
	token := logIn(`{"id_token": {"bsn": null, "represents": {"essential": true}}}`)
	if token.BSN != iris.BSN.Digits() || token.Represents.BSN != hugo.BSN.Digits() {
		t.Errorf("the token has %+v", token)
	}

	v := w.asIris("basis")
	w.NewOIDCClient(2).Start(v, "claims", `{"id_token": {"represents": {"essential": true}}}`)
	if got := v.Location.Query().Get("error"); got != "invalid_request" {
		t.Errorf("a client without mandates gets %q", got)
	}
}

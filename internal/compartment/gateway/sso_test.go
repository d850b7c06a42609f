package gateway_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func inTown(p *sandboxtest.Provider)         { p.SSODomain = "town" }
func clientInTown(c *sandboxtest.OIDCClient) { c.SSODomain = "town" }

// signOn logs a visitor in at p, by the header if there is one and else silently.
func signOn(t *testing.T, v *sandboxtest.Visitor, p *sandboxtest.Provider, header string) *sp.Login {
	t.Helper()
	if header != "" {
		v.As(header)
	}
	login, err := p.Finish(v, p.Start(v, sp.Request{}))
	xt.Check(t, err)
	v.Browser.Header.Del(sandbox.LoginHeader)
	return login
}

func TestWhenASessionLetsAProviderIn(t *testing.T) {
	s := sandboxtest.New(t)
	first, second := s.NewProvider(1, saml.V3, inTown), s.NewProvider(2, saml.V4, inTown)
	outsider, elsewhere := s.NewProvider(3, saml.V3), s.NewProvider(4, saml.V3, func(p *sandboxtest.Provider) { p.SSODomain = "city" })
	wait := func(d time.Duration) func(*sandboxtest.Visitor) { return func(*sandboxtest.Visitor) { s.Advance(d) } }
	busy := func(times int) func(*sandboxtest.Visitor) {
		return func(v *sandboxtest.Visitor) {
			for range times {
				s.Advance(25 * time.Minute)
				signOn(t, v, first, "")
			}
			s.Advance(6 * time.Minute)
		}
	}
	for _, row := range []struct {
		name    string
		held    string
		between func(*sandboxtest.Visitor)
		at      *sandboxtest.Provider
		request sp.Request
		silent  bool
	}{
		{name: "in the domain", at: second, silent: true},
		{name: "in no domain", at: outsider},
		{name: "in another domain", at: elsewhere},
		{name: "ForceAuthn", at: second, request: sp.Request{ForceAuthn: true}},
		{name: "a higher level", at: second, request: sp.Request{Level: assurance.Midden}},
		{name: "Midden after Hoog", held: "hoog", at: second, request: sp.Request{Level: assurance.Midden}, silent: true},
		{name: "Substantieel after Hoog", held: "hoog", at: second, request: sp.Request{Level: assurance.Substantieel}},
		{name: "a newcomer within the idle time", between: wait(14 * time.Minute), at: second, silent: true},
		{name: "a newcomer in the grace period", between: wait(16 * time.Minute), at: second},
		{name: "a member in the grace period", between: wait(29 * time.Minute), at: first, silent: true},
		{name: "a member after it", between: wait(31 * time.Minute), at: first},
		{name: "in use for under three hours", between: busy(6), at: first, silent: true},
		{name: "in use for longer", between: busy(7), at: first},
		{name: "from another address", between: func(v *sandboxtest.Visitor) { v.From("127.0.0.2").Disconnect() }, at: second},
	} {
		v := sandboxtest.NewVisitor(t)
		if row.held == "" {
			row.held = "basis"
		}
		signOn(t, v, first, "bsn=999990019; level="+row.held)
		if row.between != nil {
			row.between(v)
		}
		pending := row.at.Start(v, row.request)
		if silent := v.Location != nil; silent != row.silent {
			t.Errorf("%s: silent is %t", row.name, silent)
		} else if silent {
			if login, err := row.at.Finish(v, pending); err != nil || login.Level != pending.Level {
				t.Errorf("%s: %+v, %v", row.name, login, err)
			}
		}
	}
}

func TestOpenIDConnectAsksForAFreshLogin(t *testing.T) {
	s := sandboxtest.New(t)
	c, v := s.NewOIDCClient(2, clientInTown), sandboxtest.NewVisitor(t)
	signOn(t, v, s.NewProvider(1, saml.V3, inTown), annaAtBasis)
	s.Advance(time.Minute)
	for parameter, silent := range map[string]bool{
		"prompt=none": true, "max_age=120": true, "max_age=30": false, "max_age=0": false, "prompt=login": false, "prompt=consent": false,
	} {
		if c.Start(v, strings.Split(parameter, "=")...); silent != (v.Location != nil && v.Location.Query().Has("code")) {
			t.Errorf("%s: to %v", parameter, v.Location)
		}
	}
}

func TestAProviderCanHaveTheCitizenConfirm(t *testing.T) {
	s, v := sandboxtest.New(t), sandboxtest.NewVisitor(t)
	p := s.NewProvider(2, saml.V3, inTown, func(p *sandboxtest.Provider) { p.SSOConfirm = true })
	signOn(t, v, s.NewProvider(1, saml.V3, inTown), annaAtBasis)
	pending := p.Start(v, sp.Request{})
	equal(t, []string{v.Text("joined")}, "Testdienst 1")
	wantOutcome(t, "confirmed", outcome(p.Finish(v.Submit("go-on", "1"), pending)), "Success")
	signOn(t, v, p, "")
}

func TestASessionLeavesItsRecordsElsewhere(t *testing.T) {
	s, v := sandboxtest.New(t), sandboxtest.NewVisitor(t)
	first, second := s.NewProvider(1, saml.V3, inTown), s.NewProvider(2, saml.V3, inTown)
	pending := first.Start(v, sp.Request{})
	one, err := first.Finish(v.LogIn(anna), pending)
	xt.Check(t, err)
	two := signOn(t, v, second, "")
	if one.NameID != two.NameID || one.SessionIndex == two.SessionIndex {
		t.Error("two providers must get the same person, and each its own name for the session")
	}

	vp, err := s.Activation.Direct(t.Context(), api.DirectOrder{BSN: anna.BSN, Recipient: api.HistoryParty.OIN})
	xt.Check(t, err)
	if uses, err := s.History.List(t.Context(), api.HistoryQuery{Subject: vp}); err != nil || len(uses) != 2 {
		t.Errorf("history has %d logins: %v", len(uses), err)
	}
	for name, content := range s.Files("gateway") {
		if bytes.Contains(content, []byte(one.SessionIndex)) || bytes.Contains(content, []byte(anna.BSN.Digits())) {
			t.Errorf("%s names the session or the person", name)
		}
	}

	xt.Check(t, s.Home("fraud").Close())
	if second.Start(v, sp.Request{}); v.Location != nil {
		t.Error("single sign-on goes past the fraud log")
	}
	s.Advance(31 * time.Minute)
	s.RunJobs("gateway")
	left, err := store.Column[int](s.Home("gateway").Store().Row(t.Context(),
		"SELECT (SELECT count(*) FROM sessions) + (SELECT count(*) FROM session_members)"))
	if err != nil || left != 0 {
		t.Errorf("%d rows outlive the session: %v", left, err)
	}
}

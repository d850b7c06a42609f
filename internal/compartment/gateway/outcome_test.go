package gateway_test

import (
	"io"
	"strings"
	"testing"

	coreos "github.com/coreos/go-oidc/v3/oidc"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestFailuresOnDemand(t *testing.T) {
	s := sandboxtest.New(t)
	ctx, op := discover(t, s)
	v3, v4, c := s.NewProvider(1, saml.V3), s.NewProvider(2, saml.V4), s.NewOIDCClient(3)

	// Each starts a login at Midden, lets act play the citizen, and says how it ended.
	type act func(*sandboxtest.Visitor)
	bySAML := func(p *sandboxtest.Provider) func(*sandboxtest.Visitor, act) string {
		return func(v *sandboxtest.Visitor, act act) string {
			pending := p.Start(v, sp.Request{Level: assurance.Midden})
			act(v)
			return outcome(p.Finish(v, pending))
		}
	}
	byOIDC := func(v *sandboxtest.Visitor, act act) string {
		verifier := c.Start(v, "acr_values", acrMidden)
		if act(v); v.Location.Query().Has("error") {
			return v.Location.Query().Get("error")
		}
		tokens := c.Redeem(c.Redemption(v, verifier))
		if tokens.Error != "" {
			return tokens.Error
		}
		if _, err := op.Verifier(&coreos.Config{ClientID: c.ID}).Verify(ctx, tokens.IDToken); err != nil {
			return err.Error()
		}
		return tokens.Claim("acr")
	}

	const anyone = "bsn=999990019; "
	for _, row := range []struct{ who, outcome, v3, v4, oidc string }{
		{"", "cancel", "Responder/AuthnFailed (Authentication cancelled)", "Responder/AuthnFailed (Authentication cancelled)", "access_denied"},
		{"", "failed", "Responder/AuthnFailed", "Responder/RequestDenied", "access_denied"},
		{"", "denied", "Requester/RequestDenied", "Requester/RequestDenied", "unauthorized_client"},
		{"", "level-too-low", "Responder/NoAuthnContext", "Responder/NoAuthnContext", "unmet_authentication_requirements"},
		{"", "expired-artifact", "Requester/RequestDenied (the artifact", "Requester/RequestDenied (the artifact", "invalid_grant"},
		{"", "unavailable", "status 503", "status 503", "temporarily_unavailable"},
		{anyone, "expired-assertion", "minutes ago", "minutes ago", "token is expired"},
		{anyone, "bad-signature", "signature", "signature", "failed to verify signature"},
		{anyone, "wrong-audience", "udience", "udience", "expected audience"},
		{anyone, "wrong-level", "level basis, below", "level basis, below", acrBasis},
		{anyone + "delay=1ms; ", "slow", "Success", "Success", acrMidden},
	} {
		for i, logIn := range []func(*sandboxtest.Visitor, act) string{bySAML(v3), bySAML(v4), byOIDC} {
			want := []string{row.v3, row.v4, row.oidc}[i]
			got := []string{logIn(sandboxtest.NewVisitor(t).As(row.who+"outcome="+row.outcome), func(*sandboxtest.Visitor) {})}
			if row.outcome != "slow" {
				got = append(got, logIn(sandboxtest.NewVisitor(t), func(v *sandboxtest.Visitor) { v.Submit("outcome", row.outcome) }))
			}
			for _, got := range got {
				if !strings.Contains(got, want) {
					t.Errorf("%s, protocol %d: got %q, want %q", row.outcome, i, got, want)
				}
			}
		}
	}
}

func TestAFailureBelongsToOneLogin(t *testing.T) {
	p := sandboxtest.New(t).NewProvider(1, saml.V4)
	good, bad := sandboxtest.NewVisitor(t).As(annaAtBasis), sandboxtest.NewVisitor(t).As(annaAtBasis+"; outcome=bad-signature")
	forGood, forBad := p.Start(good, sp.Request{}), p.Start(bad, sp.Request{})
	wantOutcome(t, "the good one", outcome(p.Finish(good, forGood)), "Success")
	if _, err := p.Finish(bad, forBad); err == nil {
		t.Error("the bad one is good")
	}
	wantOutcome(t, "below Basis", outcome(p.LogIn(annaAtBasis+"; outcome=wrong-level", sp.Request{})), "Responder/NoAuthnContext")
}

func TestARolloverDisturbsNoOtherLogin(t *testing.T) {
	s := sandboxtest.New(t)
	announce := func() string {
		response, err := s.Client().Post(s.URL+sandbox.RolloverPath, "", nil)
		xt.Check(t, err)
		defer response.Body.Close()
		key, err := io.ReadAll(response.Body)
		xt.Check(t, err)
		return annaAtBasis + "; outcome=rollover; " + strings.TrimSpace(string(key))
	}
	stale, c := s.NewProvider(1, saml.V3), s.NewOIDCClient(2)
	ctx, op := discover(t, s)
	verify := func(header string) {
		_, err := op.Verifier(&coreos.Config{ClientID: c.ID}).Verify(ctx, c.LogIn(sandboxtest.NewVisitor(t).As(header)).IDToken)
		xt.Check(t, err)
	}
	verify(annaAtBasis)

	first := announce()
	fresh := s.NewProvider(3, saml.V4)
	second := announce()
	wantOutcome(t, "with new metadata", outcome(fresh.LogIn(first, sp.Request{})), "Success")
	wantOutcome(t, "an ordinary login", outcome(stale.LogIn(annaAtBasis, sp.Request{})), "Success")
	for p, header := range map[*sandboxtest.Provider]string{stale: first, fresh: second} {
		if _, err := p.LogIn(header, sp.Request{}); err == nil {
			t.Errorf("%s accepts a key that it has not seen", p.Name)
		}
	}
	verify(second)

	v := sandboxtest.NewVisitor(t).As(annaAtBasis + "; outcome=rollover; key=3")
	if c.Start(v); !strings.Contains(v.Main(), "Announce one") {
		t.Errorf("an unknown key: %s", v.Main())
	}
}

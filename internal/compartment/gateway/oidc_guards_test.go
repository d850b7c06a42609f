package gateway_test

import (
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// redemption returns a good token request for a new code.
func redemption(t *testing.T, c *sandboxtest.OIDCClient) url.Values {
	v := sandboxtest.NewVisitor(t).As(annaAtBasis)
	return c.Redemption(v, c.Start(v))
}

func TestTokenRequestsThatAreRefused(t *testing.T) {
	s := sandboxtest.New(t)
	c, other := s.NewOIDCClient(1), s.NewOIDCClient(2)
	for _, row := range []struct {
		name        string
		change      func(form url.Values)
		code, cause string
	}{
		{"a reused code", func(form url.Values) {
			equal(t, []string{c.Redeem(form).Claim("acr")}, acrBasis)
			form.Set("client_assertion", c.Assertion())
		}, "invalid_grant", "used"},
		{"a wrong verifier", func(form url.Values) { form.Set("code_verifier", oauth2.GenerateVerifier()) }, "invalid_grant", "does not match"},
		{"no verifier", func(form url.Values) { form.Del("code_verifier") }, "invalid_grant", "43 to 128"},
		{"a replayed client assertion", func(form url.Values) {
			earlier := redemption(t, c)
			equal(t, []string{c.Redeem(earlier).Claim("acr")}, acrBasis)
			form.Set("client_assertion", earlier.Get("client_assertion"))
		}, "invalid_client", "used before"},
		{"another redirect URI", func(form url.Values) { form.Set("redirect_uri", c.RedirectURI+"/") }, "invalid_grant", "redirect_uri"},
		{"another client's code", func(form url.Values) { form.Set("client_assertion", other.Assertion()) }, "invalid_grant", "not yours"},
		{"another client's key", func(form url.Values) {
			form.Set("client_id", c.ID)
			form.Set("client_assertion", other.Assertion())
		}, "invalid_client", "registered key"},
		{"a secret in place of the key", func(form url.Values) {
			form.Del("client_assertion")
			form.Set("client_id", c.ID)
			form.Set("client_secret", "guess")
		}, "invalid_client", "private_key_jwt"},
		{"another grant", func(form url.Values) { form.Set("grant_type", "refresh_token") }, "unsupported_grant_type", ""},
		{"a huge body", func(form url.Values) { form.Set("padding", strings.Repeat("a", 33<<10)) }, "invalid_request", "32 KiB"},
		{"a late code", func(url.Values) { s.Advance(2 * time.Minute) }, "invalid_grant", "expired"},
		{"a client that was switched off", func(url.Values) {
			xt.Check(t, s.Gateway.Switch(t.Context(), api.ProviderSwitch{EntityID: api.EntityID(c.ID), Disabled: true}))
		}, "invalid_grant", "switched off"},
	} {
		form := redemption(t, c)
		row.change(form)
		if got := c.Redeem(form); got.Error != row.code || !strings.Contains(got.Cause, row.cause) || got.IDToken != "" || got.Status/100 != 4 {
			t.Errorf("%s: %+v", row.name, got)
		}
	}
}

func TestTwentyRedemptionsGiveOneToken(t *testing.T) {
	c := sandboxtest.New(t).NewOIDCClient(1)
	v := sandboxtest.NewVisitor(t).As(annaAtBasis)
	verifier := c.Start(v)
	var granted atomic.Int32
	var racers sync.WaitGroup
	start := make(chan struct{})
	for range 20 {
		form := c.Redemption(v, verifier)
		racers.Go(func() {
			if <-start; c.Redeem(form).IDToken != "" {
				granted.Add(1)
			}
		})
	}
	close(start)
	if racers.Wait(); granted.Load() != 1 {
		t.Errorf("%d tokens", granted.Load())
	}
}

func TestAnAccessTokenEnds(t *testing.T) {
	s := sandboxtest.New(t)
	c := s.NewOIDCClient(1)
	ctx, op := discover(t, s)
	works := func(tokens sandboxtest.Tokens) bool {
		_, err := op.UserInfo(ctx, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: tokens.AccessToken}))
		return err == nil
	}
	form := redemption(t, c)
	leaked, kept := c.Redeem(form), c.Redeem(redemption(t, c))
	form.Set("client_assertion", c.Assertion())
	if c.Redeem(form); works(leaked) || !works(kept) || works(sandboxtest.Tokens{AccessToken: kept.IDToken}) {
		t.Error("a reused code must end its own access token and no other, and an ID token is none")
	}
	if s.Advance(5 * time.Minute); works(kept) {
		t.Error("it works after five minutes")
	}
}

func TestANearMissRedirectURIGetsNoRedirect(t *testing.T) {
	s := sandboxtest.New(t)
	c := s.NewOIDCClient(1)
	for _, near := range []string{
		"https://provider1.test/callback/", "https://provider1.test/callback?x=1", "https://provider1.test/Callback",
		"https://PROVIDER1.test/callback", "https://provider1.test:443/callback", "http://provider1.test/callback",
		"https://provider1.test/callback#", "https://provider1.test/x/../callback", "https://provider1.test/%63allback",
		"https://provider1.test.other.test/callback", "https://provider1.test@other.test/callback", "",
	} {
		v := sandboxtest.NewVisitor(t).As(annaAtBasis)
		if c.Start(v, "redirect_uri", near); v.Status != http.StatusBadRequest || v.Location != nil || !strings.Contains(v.Main(), "must match exactly") {
			t.Errorf("%q: status %d, to %v", near, v.Status, v.Location)
		}
	}
}

func TestAuthorizationErrorsGoBackWithStateAndIssuer(t *testing.T) {
	s := sandboxtest.New(t)
	c := s.NewOIDCClient(1)
	const state = "a+b &\xff"
	check := func(v *sandboxtest.Visitor, code string) {
		t.Helper()
		query := v.Location.Query()
		equal(t, []string{query.Get("error"), query.Get("state"), query.Get("iss"), query.Get("code")}, code, state, s.Manifest.OIDCIssuer, "")
	}
	v := sandboxtest.NewVisitor(t)
	c.Start(v, "state", state)
	check(v.Submit("cancel", "1"), "access_denied")
	c.Start(v, "state", state, "prompt", "none")
	check(v, "login_required")
	c.Start(v, "state", state, "code_challenge_method", "plain")
	check(v, "invalid_request")
	c.Start(v.As(annaAtBasis), "state", state, "acr_values", acrMidden)
	check(v, "unmet_authentication_requirements")
}

func TestAProviderSpeaksOnlyItsOwnProtocol(t *testing.T) {
	s := sandboxtest.New(t)
	p, c, v := s.NewProvider(1, saml.V3), s.NewOIDCClient(3), sandboxtest.NewVisitor(t).As(annaAtBasis)
	if c.Start(v, "client_id", p.EntityID); v.Status != http.StatusBadRequest {
		t.Errorf("a SAML provider as client: status %d", v.Status)
	}
	p.EntityID = c.ID
	if p.Start(v, sp.Request{}); v.Status != http.StatusNotFound {
		t.Errorf("a client as SAML provider: status %d", v.Status)
	}
}

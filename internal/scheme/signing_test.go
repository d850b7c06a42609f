package scheme_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestSigningKeysRollOverUnderLoad(t *testing.T) {
	s, ctx, header := sandboxtest.New(t), t.Context(), "bsn="+sandbox.Citizens[0].BSN.Digits()
	town, app, operator := s.NewProvider(1, saml.V3), s.NewOIDCClient(2), asOperator(t, s)

	// What the two providers last read of the gateway's keys.
	var metadata atomic.Pointer[sp.Provider]
	var keySet atomic.Pointer[jose.JSONWebKeySet]
	reread := func(want int) {
		connected, err := (&sp.Connection{Provider: town.Provider, MetadataURL: town.MetadataURL, Client: town.Client}).Connect(ctx, s.Now())
		xt.Check(t, err)
		response, err := town.Client.Get(s.Manifest.OIDCIssuer + oidc.KeysPath)
		xt.Check(t, err)
		defer response.Body.Close()
		var keys jose.JSONWebKeySet
		xt.Check(t, json.NewDecoder(response.Body).Decode(&keys))
		if len(connected.IdP.Signing) != want || len(keys.Keys) != want {
			t.Errorf("%d SAML keys and %d of OpenID Connect, want %d", len(connected.IdP.Signing), len(keys.Keys), want)
		}
		metadata.Store(connected)
		keySet.Store(&keys)
	}
	logins := []func() string{
		func() string {
			v := sandboxtest.NewVisitor(t).As(header)
			pending := town.Start(v, sp.Request{})
			login, err := metadata.Load().Resolve(ctx, town.Client, v.Artifact(), pending, s.Now())
			xt.Check(t, err)
			return string(login.NameID)
		},
		func() string {
			tokens := app.LogIn(sandboxtest.NewVisitor(t).As(header))
			signed, err := jose.ParseSignedCompact(tokens.IDToken, []jose.SignatureAlgorithm{jose.RS256, jose.PS256})
			xt.Check(t, err)
			_, err = signed.Verify(keySet.Load())
			xt.Check(t, err)
			return tokens.Claim("iss")
		},
	}
	take := func(step gateway.KeyStep, published int) func() {
		return func() {
			for _, protocol := range []api.Protocol{api.SAML, api.OIDC} {
				_, err := operator.Gateway.RollOver(ctx, gateway.RolloverOrder{Protocol: protocol, Step: step, Hurry: true})
				xt.Check(t, err)
			}
			s.RunJobs("gateway")
			reread(published)
		}
	}
	reread(1)
	old, err := s.Home("gateway").Vault.Get("saml-signing.pem")
	xt.Check(t, err)
	underLoad(t, logins, take(gateway.Announce, 2), take(gateway.Switch, 2), take(gateway.Retire, 1))

	if _, err := town.LogIn(header, sp.Request{}); err == nil {
		t.Error("the first metadata still verifies an answer")
	}
	if now, err := s.Home("gateway").Vault.Get("saml-signing.pem"); err != nil || bytes.Equal(now, old) {
		t.Errorf("the retired key is still in the vault: %v", err)
	}
	s.Restart()
	logins[0]()
}

func TestARolloverGivesProvidersTime(t *testing.T) {
	s := sandboxtest.New(t)
	for i, c := range []struct {
		wait    time.Duration
		step    gateway.KeyStep
		refused bool
	}{
		{0, gateway.Switch, true},
		{0, gateway.Announce, false},
		{0, gateway.Announce, true},
		{23 * time.Hour, gateway.Switch, true},
		{time.Hour, gateway.Switch, false},
		{23 * time.Hour, gateway.Retire, true},
		{time.Hour, gateway.Retire, false},
		{0, gateway.Retire, true},
	} {
		s.Advance(c.wait)
		_, err := s.Gateway.RollOver(t.Context(), gateway.RolloverOrder{Protocol: api.SAML, Step: c.step})
		if c.refused && !errors.Is(err, api.ErrNotAllowed) || !c.refused && err != nil {
			t.Errorf("%d: %s: %v", i+1, c.step, err)
		}
	}
}

func TestWarningsComeBeforeTheEndAndOnceADay(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V3) // its certificate ends tomorrow
	warnings := func(about string) int {
		s.RunJobs("gateway")
		s.RunJobs("gateway")
		bodies, err := store.All(t.Context(), s.Home("audit").Store(), store.Column[[]byte], "SELECT body FROM records")
		xt.Check(t, err)
		return bytes.Count(bytes.Join(bodies, nil), []byte(about+" ends at"))
	}
	if own, providers := warnings("saml-signing.pem"), warnings("signing certificate of "+p.EntityID); own != 0 || providers != 1 {
		t.Errorf("%d warnings of its own key, %d of the provider's", own, providers)
	}
	s.Advance((5*365 - 59) * 24 * time.Hour)
	if own := warnings("saml-signing.pem"); own != 1 || !bytes.Contains(s.Logged(), []byte("name=saml-signing.pem")) {
		t.Errorf("%d warnings of its own key, or none in the log", own)
	}
}

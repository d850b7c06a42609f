package gateway_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"maps"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	coreos "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/sluier-eid/sluier/internal/api"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer"
	"github.com/sluier-eid/sluier/polymorph"
)

const (
	acrBasis  = "http://eID.logius.nl/LoA/basic"
	acrMidden = "http://eidas.europa.eu/LoA/low"
	acrHoog   = "http://eidas.europa.eu/LoA/high"
)

func declares(member string, value any) func(*sandboxtest.OIDCClient) {
	return func(c *sandboxtest.OIDCClient) { c.Document[member] = value }
}

func withSecret(c *sandboxtest.OIDCClient) { c.AllowClientSecret = true }

func onIdentifier(id api.Identifier) func(*sandboxtest.OIDCClient) {
	return func(c *sandboxtest.OIDCClient) { c.Identifier = id }
}

func discover(t *testing.T, s *sandboxtest.Sandbox) (context.Context, *coreos.Provider) {
	ctx := coreos.ClientContext(t.Context(), s.Client())
	op, err := coreos.NewProvider(ctx, s.Manifest.OIDCIssuer)
	xt.Check(t, err)
	return ctx, op
}

func TestGoOIDCLogsIn(t *testing.T) {
	s := sandboxtest.New(t)
	_, op := discover(t, s)
	var discovery struct {
		Aliases struct {
			Token string `json:"token_endpoint"`
		} `json:"mtls_endpoint_aliases"`
	}
	xt.Check(t, op.Claims(&discovery))

	for n, method := range []string{"private_key_jwt", "tls_client_auth", "client_secret_basic", "client_secret_post"} {
		c := s.NewOIDCClient(n, declares("token_endpoint_auth_method", method), func(c *sandboxtest.OIDCClient) {
			c.AllowClientSecret = strings.Contains(method, "secret")
		})
		ctx := coreos.ClientContext(t.Context(), s.Client(c.Party))
		config := oauth2.Config{ClientID: c.ID, ClientSecret: c.Secret, Endpoint: op.Endpoint(), RedirectURL: c.RedirectURI, Scopes: []string{coreos.ScopeOpenID}}
		verifier := oauth2.GenerateVerifier()
		options := []oauth2.AuthCodeOption{oauth2.VerifierOption(verifier)}
		switch method {
		case "private_key_jwt":
			options = append(options, oauth2.SetAuthURLParam("client_assertion", c.Assertion()),
				oauth2.SetAuthURLParam("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"))
		case "tls_client_auth":
			config.Endpoint.TokenURL = discovery.Aliases.Token
		case "client_secret_post":
			config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
		}

		v := sandboxtest.NewVisitor(t).Go(config.AuthCodeURL("a state", coreos.Nonce("a nonce"), oauth2.S256ChallengeOption(verifier))).LogIn(anna)
		tokens, err := config.Exchange(ctx, v.Location.Query().Get("code"), options...)
		xt.Check(t, err)
		id, err := op.Verifier(&coreos.Config{ClientID: c.ID}).Verify(ctx, tokens.Extra("id_token").(string))
		xt.Check(t, err)
		xt.Check(t, id.VerifyAccessToken(tokens.AccessToken))
		info, err := op.UserInfo(ctx, config.TokenSource(ctx, tokens))
		xt.Check(t, err)
		equal(t, []string{v.Location.Query().Get("state"), id.Nonce, info.Subject}, "a state", "a nonce", id.Subject)
	}
}

func TestOpenIDClientLogsIn(t *testing.T) {
	node := testpeer.Program(t, "node")
	root, _ := exec.Command("npm", "root", "--global").Output() // without npm, the package is not found
	module := testpeer.File(t, filepath.Join(strings.TrimSpace(string(root)), "openid-client", "build", "index.js"))
	s := sandboxtest.New(t)
	failures := map[string]string{
		"outcome=cancel":                           "access_denied",
		"bsn=999990019; level=basis":               "unmet_authentication_requirements",
		"outcome=expired-artifact":                 "invalid_grant",
		"bsn=999990019; outcome=bad-signature":     "signature verification failed",
		"bsn=999990019; outcome=wrong-audience":    `"aud"`,
		"bsn=999990019; outcome=expired-assertion": `"exp"`,
	}
	for n, adjust := range [][]func(*sandboxtest.OIDCClient){
		{},
		{withSecret},
		{
			declares("require_signed_request_object", true),
			declares("id_token_signed_response_alg", "PS256"), declares("userinfo_signed_response_alg", "RS256"),
			declares("id_token_encrypted_response_alg", "RSA-OAEP-256"), declares("id_token_encrypted_response_enc", "A256GCM"),
			declares("userinfo_encrypted_response_alg", "RSA-OAEP-256"), declares("userinfo_encrypted_response_enc", "A256GCM"),
		},
	} {
		c := s.NewOIDCClient(n, append(adjust, onIdentifier(api.LegacyBSN), declares("post_logout_redirect_uris", []string{"https://provider.test/out"}))...)
		key, err := x509.MarshalPKCS8PrivateKey(c.Party.Key)
		xt.Check(t, err)
		input, err := json.Marshal(map[string]any{
			"module": module, "issuer": s.Manifest.OIDCIssuer, "client_id": c.ID, "secret": c.Secret, "key": key,
			"metadata": c.Document, "failures": slices.Collect(maps.Keys(failures)),
		})
		xt.Check(t, err)
		cmd := exec.CommandContext(t.Context(), node, "testdata/openid-client.mjs")
		cmd.Stdin, cmd.Stderr = bytes.NewReader(input), t.Output()
		output, err := cmd.Output()
		xt.Check(t, err)
		var got struct {
			ACR, BSN    string
			AfterLogout string `json:"after_logout"`
			Refused     map[string]string
		}
		xt.Check(t, json.Unmarshal(output, &got))
		equal(t, []string{got.ACR, got.BSN, got.AfterLogout}, acrHoog, "999990019", "https://provider.test/out?state=bye")
		for header, want := range failures {
			if !strings.Contains(got.Refused[header], want) {
				t.Errorf("client %d, %s: %q", n, header, got.Refused[header])
			}
		}
	}
}

func TestTheSubIsTheProvidersPseudonym(t *testing.T) {
	s := sandboxtest.New(t)
	decrypt := func(c *sandboxtest.OIDCClient, claim string) polymorph.Decrypted {
		message, err := polymorph.ParseMessage([]byte(claim))
		xt.Check(t, err)
		opened, err := c.Ring.Decrypt(message)
		xt.Check(t, err)
		return opened
	}
	as := func(header string) *sandboxtest.Visitor { return sandboxtest.NewVisitor(t).As(header) }

	c, v := s.NewOIDCClient(1), sandboxtest.NewVisitor(t)
	verifier := c.Start(v)
	byPassword, byHeader := c.Redeem(c.Redemption(v.LogIn(anna), verifier)), c.LogIn(as(annaAtHoog))
	sub := base64.RawURLEncoding.EncodeToString(decrypt(c, byPassword.Claim("encrypted_pseudonym")).Pseudonym.Point())
	equal(t, []string{byPassword.Claim("sub"), byHeader.Claim("sub"), byPassword.Claim("acr"), byHeader.Claim("acr")}, sub, sub, acrBasis, acrHoog)

	other := s.NewOIDCClient(2, onIdentifier(api.EncryptedBSN))
	elsewhere := other.LogIn(as(annaAtHoog))
	bsn, err := decrypt(other, elsewhere.Claim("encrypted_identity")).Identity.BSN()
	if err != nil || bsn != anna.BSN || elsewhere.Claim("sub") == sub || c.LogIn(as("bsn=063138219")).Claim("sub") == sub {
		t.Errorf("another provider or person has the same sub, or the VI is wrong: %v", err)
	}

	legacy := s.NewOIDCClient(3, onIdentifier(api.LegacyBSN))
	equal(t, []string{legacy.LogIn(as(annaAtHoog)).Claim("bsn"), legacy.LogIn(as(annaAtHoog), "claims", `{"id_token":{"bsn":null}}`).Claim("bsn")},
		"", "999990019")

	private := s.NewOIDCClient(4, declares("subject_type", "ephemeral"))
	first, second := private.LogIn(as(annaAtHoog)), private.LogIn(as(annaAtHoog))
	if first.Claim("sub") == second.Claim("sub") ||
		decrypt(private, first.Claim("encrypted_pseudonym")).Pseudonym != decrypt(private, second.Claim("encrypted_pseudonym")).Pseudonym {
		t.Error("an ephemeral sub stays, or the pseudonym does not")
	}

	secret := s.NewOIDCClient(5, withSecret).Secret
	for name, content := range s.Files("gateway") {
		if strings.Contains(name, private.OIN.String()) {
			t.Errorf("the gateway holds %s", name)
		}
		for _, kept := range []string{sub, anna.BSN.Digits(), secret, byHeader.AccessToken} {
			if bytes.Contains(content, []byte(kept)) || bytes.Contains(s.Logged(), []byte(kept)) {
				t.Errorf("%s or the log has %.12s", name, kept)
			}
		}
	}
}

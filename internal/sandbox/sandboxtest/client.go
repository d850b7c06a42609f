package sandboxtest

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/polymorph"
)

// An OIDCClient is an OpenID Connect client that is registered in a sandbox.
// Its redirect URI does not exist: a [Visitor] stops just before it.
type OIDCClient struct {
	api.Registration
	Document map[string]any // its metadata

	ID, Secret, RedirectURI string
	Party                   xt.Party
	Ring                    *polymorph.KeyRing

	t       testing.TB
	sandbox *Sandbox
	http    *http.Client
}

// NewOIDCClient registers client number n, with private_key_jwt, at Basis and
// on a pseudonym, unless adjust changes that.
func (s *Sandbox) NewOIDCClient(n int, adjust ...func(*OIDCClient)) *OIDCClient {
	s.t.Helper()
	c := &OIDCClient{
		RedirectURI: fmt.Sprintf("https://provider%d.test/callback", n),
		Party:       xt.NewParty(s.t, fmt.Sprint("provider ", n%2)), t: s.t, sandbox: s, http: s.Client(),
	}
	c.Terms = api.Terms{OIN: OIN(n), Name: fmt.Sprint("Testdienst ", n), Identifier: api.EncryptedPseudonym, Level: assurance.Basis}
	c.Document = map[string]any{
		"redirect_uris": []string{c.RedirectURI},
		"jwks": jose.JSONWebKeySet{Keys: []jose.JSONWebKey{
			{Key: c.Party.Key.Public(), Certificates: []*x509.Certificate{c.Party.Certificate().X509}},
		}},
	}
	for _, change := range adjust {
		change(c)
	}
	var err error
	c.Metadata, err = json.Marshal(c.Document)
	xt.Check(s.t, err)
	p, err := s.AddProvider(s.t.Context(), c.Registration, func(files api.Secret) (err error) {
		c.Ring, err = polymorph.ParseKeyRing(files)
		return err
	})
	xt.Check(s.t, err)
	c.ID, c.Secret = string(p.EntityID), string(p.ClientSecret)
	return c
}

// Request returns the URL of a new request, and its code verifier. Further
// parameters are given as name, value, name, value.
func (c *OIDCClient) Request(pairs ...string) (address, verifier string) {
	verifier = oauth2.GenerateVerifier()
	query := url.Values{
		"client_id": {c.ID}, "redirect_uri": {c.RedirectURI}, "response_type": {"code"}, "scope": {"openid"},
		"state": {rand.Text()}, "nonce": {rand.Text()},
		"code_challenge": {oauth2.S256ChallengeFromVerifier(verifier)}, "code_challenge_method": {"S256"},
	}
	for i := 0; i < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
	}
	return c.sandbox.Manifest.OIDCIssuer + oidc.AuthorizePath + "?" + query.Encode(), verifier
}

// Start sends a visitor to the gateway, and returns the code verifier.
func (c *OIDCClient) Start(v *Visitor, pairs ...string) (verifier string) {
	c.t.Helper()
	address, verifier := c.Request(pairs...)
	v.Go(address)
	return verifier
}

// Assertion returns a new client assertion.
func (c *OIDCClient) Assertion() string {
	c.t.Helper()
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: c.Party.Key}, nil)
	xt.Check(c.t, err)
	signed, err := jwt.Signed(signer).Claims(jwt.Claims{
		Issuer: c.ID, Subject: c.ID, Audience: jwt.Audience{c.sandbox.Manifest.OIDCIssuer}, ID: rand.Text(),
		Expiry: jwt.NewNumericDate(c.sandbox.Now().Add(time.Minute)),
	}).Serialize()
	xt.Check(c.t, err)
	return signed
}

// Redemption returns the token request for the code that a visitor is bringing.
func (c *OIDCClient) Redemption(v *Visitor, verifier string) url.Values {
	c.t.Helper()
	if v.Location == nil || !v.Location.Query().Has("code") {
		c.t.Fatalf("no code, but status %d, to %v: %s", v.Status, v.Location, v.Main())
	}
	return url.Values{
		"grant_type": {"authorization_code"}, "code": {v.Location.Query().Get("code")}, "redirect_uri": {c.RedirectURI}, "code_verifier": {verifier},
		"client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"}, "client_assertion": {c.Assertion()},
	}
}

// Tokens are what the token endpoint answered.
type Tokens struct {
	Status      int
	Error       string `json:"error"`
	Cause       string `json:"error_description"`
	IDToken     string `json:"id_token"`
	AccessToken string `json:"access_token"`
}

// Redeem sends a token request. It is safe for concurrent use.
func (c *OIDCClient) Redeem(form url.Values) (tokens Tokens) {
	c.t.Helper()
	response, err := c.http.Post(c.sandbox.Manifest.OIDCIssuer+oidc.TokenPath, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
	if err != nil {
		c.t.Error(err)
		return tokens
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); err != nil || json.Unmarshal(body, &tokens) != nil {
		c.t.Errorf("the token endpoint answered %q: %v", body, err)
	}
	tokens.Status = response.StatusCode
	return tokens
}

// LogIn is a whole login that needs no page: by the visitor's header, or by single sign-on.
func (c *OIDCClient) LogIn(v *Visitor, pairs ...string) Tokens {
	c.t.Helper()
	return c.Redeem(c.Redemption(v, c.Start(v, pairs...)))
}

// Claim returns a text claim of the ID token, without verifying that.
func (t Tokens) Claim(name string) string {
	var claims map[string]any
	_ = json.Unmarshal(oidc.Payload(t.IDToken), &claims) // no token has no claims
	text, _ := claims[name].(string)
	return text
}

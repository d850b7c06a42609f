package oidc

import (
	"cmp"
	"crypto/subtle"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	zitadel "github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sluier-eid/sluier/internal/platform/token"
)

const (
	maxAssertionLifetime = time.Hour
	// ReplayWindow is how long the ID of a client assertion must be remembered.
	ReplayWindow = maxAssertionLifetime + 2*clockSkew
)

// Credentials are what a token request offers as proof of its sender.
type Credentials struct {
	ClientID string // as claimed

	secret, assertion token.Token
	certificate       *x509.Certificate
}

// ReadCredentials reads them from a request whose form has been parsed.
func ReadCredentials(r *http.Request) (c Credentials, err error) {
	form := r.PostForm
	c = Credentials{ClientID: form.Get("client_id"), secret: token.Token(form.Get("client_secret")), assertion: token.Token(form.Get("client_assertion"))}
	if r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		c.certificate = r.TLS.PeerCertificates[0]
	}
	if name, password, ok := r.BasicAuth(); ok {
		// RFC 6749 section 2.3.1 has both form-encoded.
		id, errID := url.QueryUnescape(name)
		secret, errSecret := url.QueryUnescape(password)
		if errID != nil || errSecret != nil || c.secret != "" || cmp.Or(c.ClientID, id) != id {
			return c, Refuse(InvalidClient, "the Authorization header is not form-encoded, or the body has other credentials: send one set")
		}
		c.ClientID, c.secret = id, token.Token(secret)
	}
	if c.ClientID == "" {
		var claims jwt.Claims
		_ = json.Unmarshal(Payload(string(c.assertion)), &claims) // without a subject, it is refused below
		c.ClientID = claims.Subject
	}
	switch {
	case c.ClientID == "":
		return c, Refuse(InvalidClient, "the request names no client: send client_id, with the credentials that you registered")
	case c.assertion != "" && (c.secret != "" || form.Get("client_assertion_type") != zitadel.ClientAssertionTypeJWTAssertion):
		return c, Refuse(InvalidClient, "a client_assertion goes without a secret, and with client_assertion_type=%s", zitadel.ClientAssertionTypeJWTAssertion)
	}
	return c, checkParameters(form)
}

// Payload returns what a signed JWT says, unverified, or nothing.
func Payload(compact string) []byte {
	signed, err := jose.ParseSignedCompact(compact, clientSignatures)
	if err != nil {
		return nil
	}
	return signed.UnsafePayloadWithoutVerification()
}

// Authenticate checks credentials by the method that c registered. For a client
// assertion it returns the ID, which must count only once.
func (p Provider) Authenticate(c *Client, offered Credentials, now time.Time) (assertionID string, err error) {
	switch {
	case c.AuthMethod.bySecret():
		if subtle.ConstantTimeCompare(offered.secret.Hash(), c.SecretHash) != 1 {
			return "", Refuse(InvalidClient, "the client secret is missing or wrong: use the one that 'sluier provider add' showed last")
		}
		return "", nil
	case c.AuthMethod.byTLS():
		return "", p.checkCertificate(c, offered.certificate, now)
	case offered.assertion == "":
		return "", Refuse(InvalidClient, "this client is registered for private_key_jwt: send a client_assertion")
	}
	if assertionID, err = p.checkAssertion(c, string(offered.assertion), now); err != nil {
		return "", Refuse(InvalidClient, "the client_assertion %v", err)
	}
	return assertionID, nil
}

func (p Provider) checkCertificate(c *Client, offered *x509.Certificate, now time.Time) error {
	switch {
	case offered == nil:
		return Refuse(InvalidClient, "this client is registered for %s: present its certificate at %s", c.AuthMethod, p.MutualTLS+TokenPath)
	case !slices.ContainsFunc(c.Keys.Certificates(), offered.Equal):
		return Refuse(InvalidClient, "the TLS certificate %.100q is not in your metadata: put it in the x5c of a key in jwks", offered.Subject)
	case now.Before(offered.NotBefore) || now.After(offered.NotAfter):
		return Refuse(InvalidClient, "the TLS certificate is valid from %s until %s: register a current one",
			offered.NotBefore.Format(time.DateOnly), offered.NotAfter.Format(time.DateOnly))
	}
	return nil
}

// checkAssertion applies RFC 7523 section 3 and Core 9.
func (p Provider) checkAssertion(c *Client, assertion string, now time.Time) (id string, err error) {
	payload, err := c.Keys.verify(assertion)
	if err != nil {
		return "", err
	}
	var claims struct {
		jwt.Claims
		ResponseType string `json:"response_type"`
	}
	switch {
	case json.Unmarshal(payload, &claims) != nil:
		return "", errors.New("does not hold JWT claims")
	case claims.ResponseType != "": // it has passed through a browser
		return "", errors.New("is a request object: sign a separate JWT")
	case claims.Subject != c.ID:
		return "", fmt.Errorf("has the sub %.100q: it must be your client_id", claims.Subject)
	case claims.ID == "":
		return "", errors.New("has no jti: give each one a new random value")
	case claims.Expiry == nil || claims.Expiry.Time().After(now.Add(maxAssertionLifetime+clockSkew)):
		return "", errors.New("must have an exp within the hour")
	}
	return claims.ID, checkClaims(claims.Claims, c, now, p.Issuer, p.Issuer+TokenPath, p.MutualTLS+TokenPath)
}

// checkClaims refuses a JWT that is also for someone else, who could pass it on.
func checkClaims(claims jwt.Claims, c *Client, now time.Time, audiences ...string) error {
	foreign := func(audience string) bool { return !slices.Contains(audiences, audience) }
	switch {
	case claims.Issuer != c.ID:
		return fmt.Errorf("has the iss %.100q: it must be your client_id", claims.Issuer)
	case len(claims.Audience) == 0 || slices.ContainsFunc(claims.Audience, foreign):
		return fmt.Errorf("must have the aud %s, and no other", audiences[0])
	case claims.ValidateWithLeeway(jwt.Expected{Time: now}, clockSkew) != nil:
		return fmt.Errorf("has expired or is not yet valid, it is now %s: check your clock", now.UTC().Format(time.RFC3339))
	}
	return nil
}

// ReadCode returns the code that a token request wants to redeem.
func ReadCode(form url.Values) (token.Token, error) {
	switch {
	case form.Get("grant_type") != string(zitadel.GrantTypeCode):
		return "", Refuse(unsupportedGrantType, "the only grant_type is authorization_code")
	case form.Get("code") == "":
		return "", Refuse(InvalidRequest, "the code is missing")
	}
	return token.Token(form.Get("code")), nil
}

// CheckRedemption checks a token request against the request that its code answers.
func (r *Request) CheckRedemption(form url.Values) error {
	challenge := &zitadel.CodeChallenge{Challenge: r.Challenge, Method: zitadel.CodeChallengeMethodS256}
	switch verifier := form.Get("code_verifier"); {
	case form.Get("redirect_uri") != r.Return.URI:
		return Refuse(InvalidGrant, "the redirect_uri must be that of the authorization request, %.200q", r.Return.URI)
	case !codeVerifier.MatchString(verifier):
		return Refuse(InvalidGrant, "the code_verifier must be 43 to 128 letters, digits or any of -._~")
	case !zitadel.VerifyCodeChallenge(challenge, verifier):
		return Refuse(InvalidGrant, "the code_verifier does not match the code_challenge: keep it with the browser's session")
	}
	return nil
}

package oidc

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/go-jose/go-jose/v4"
	zitadel "github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

// The values of sub_id_type.
const (
	SubjectPseudonym = "urn:nl-eid-gdi:1.0:id:pseudonym"
	SubjectTransient = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"
)

// A Person is the claims that say who logged in. It prints as redacted.
type Person struct {
	Subject     string `json:"sub"`
	SubjectType string `json:"sub_id_type"`

	// One of these, as the operator decided.
	BSN                string `json:"bsn,omitempty"`
	EncryptedIdentity  string `json:"encrypted_identity,omitempty"`
	EncryptedPseudonym string `json:"encrypted_pseudonym,omitempty"`

	Represents *Represented `json:"represents,omitempty"`
}

// Represented is whom a person acts for. The NL GOV profile keeps the one who
// logged in as the sub, so a client that overlooks this grants nothing extra.
type Represented struct {
	Person
	Issuer string `json:"iss"`
}

func (p Person) withoutBSN() Person {
	if p.BSN = ""; p.Represents != nil {
		p.Represents = &Represented{p.Represents.withoutBSN(), p.Represents.Issuer}
	}
	return p
}

// Format hides the person from fmt.
func (Person) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[redacted]") }

// LogValue hides the person from slog.
func (Person) LogValue() slog.Value { return slog.StringValue("[redacted]") }

// A Login is what the tokens say.
type Login struct {
	Request  *Request
	Person   Person
	Level    assurance.Level
	At       time.Time // when a means was last checked
	Session  string    // the sid
	Audience string    // the client's ID
}

// The claims of a token. Person is nested less deeply, so its sub counts.
type (
	standard struct{ zitadel.TokenClaims }
	idToken  struct {
		standard
		Person
		Session         string `json:"sid"`
		AccessTokenHash string `json:"at_hash"`
	}
	accessToken struct {
		zitadel.TokenClaims
		Scope string `json:"scope"`
	}
	userInfo struct {
		standard
		Person
	}
)

func (p Provider) claims(audience string, now time.Time) zitadel.TokenClaims {
	return zitadel.TokenClaims{
		Issuer: p.Issuer, Audience: zitadel.Audience{audience}, JWTID: rand.Text(),
		IssuedAt: zitadel.FromTime(now), NotBefore: zitadel.FromTime(now.Add(-clockSkew)), Expiration: zitadel.FromTime(now.Add(TokenLifetime)),
	}
}

// Tokens are a token response.
type Tokens struct {
	zitadel.AccessTokenResponse
	// Claims are those of the ID token, for showing to an integrator.
	Claims json.RawMessage `json:"-"`
}

// Issue signs the ID token, and an access token (RFC 9068) that is good for UserInfo alone.
func (p Provider) Issue(key crypto.Signer, c *Client, l Login, now time.Time) (t Tokens, err error) {
	t.TokenType, t.ExpiresIn, t.Scope = zitadel.BearerToken, uint64(TokenLifetime.Seconds()), []string{zitadel.ScopeOpenID}
	access := accessToken{p.claims(p.Issuer+UserInfoPath, now), zitadel.ScopeOpenID}
	access.Subject, access.ClientID, access.AuthorizedParty = l.Person.Subject, c.ID, c.ID
	if t.AccessToken, err = sign(key, c.IDTokenSignature, "at+jwt", access); err != nil {
		return t, err
	}

	id := idToken{standard: standard{p.claims(l.Audience, now)}, Person: l.Person, Session: l.Session}
	id.Nonce, id.AuthTime, id.AuthenticationContextClassReference = l.Request.Nonce, zitadel.FromTime(l.At), saml.V4.LevelURI(l.Level)
	if !l.Request.WantsBSN {
		id.Person = id.withoutBSN() // clients put the ID token in a URL when they log out
	}
	if id.AccessTokenHash, err = zitadel.ClaimHash(t.AccessToken, cmp.Or(c.IDTokenSignature, jose.RS256)); err != nil {
		return t, err
	}
	signed, err := sign(key, c.IDTokenSignature, "JWT", id)
	if err != nil {
		return t, err
	}
	t.Claims = Payload(signed)
	t.IDToken, err = c.encrypt(signed, c.IDTokenKeyWrap, c.IDTokenCipher)
	return t, err
}

// UserInfo returns the answer of that endpoint: a JWT if the client registered
// for one or asks for one, and otherwise JSON.
func (p Provider) UserInfo(key crypto.Signer, c *Client, person Person, accept string, now time.Time) (contentType string, body []byte, err error) {
	const jwtType = "application/jwt"
	if c.UserInfoSignature == "" && c.UserInfoKeyWrap == "" && accept != jwtType {
		body, err = json.Marshal(person)
		return "application/json", body, err
	}
	signed, err := sign(key, c.UserInfoSignature, "JWT", userInfo{standard{p.claims(c.ID, now)}, person})
	if err == nil {
		signed, err = c.encrypt(signed, c.UserInfoKeyWrap, c.UserInfoCipher)
	}
	return jwtType, []byte(signed), err
}

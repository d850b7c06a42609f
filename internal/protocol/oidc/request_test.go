package oidc

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

// RFC 7636 appendix B.
const verifier, challenge = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk", "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"

const (
	low, high = "http://eidas.europa.eu/LoA/low", "http://eidas.europa.eu/LoA/high"
	sound     = "client_id=client&redirect_uri=" + callback + "&response_type=code&scope=openid+profile&state=s&nonce=n" +
		"&code_challenge_method=S256&code_challenge=" + challenge
)

var (
	op  = Provider{Issuer: "https://op.test/oidc", MutualTLS: "https://back.op.test/oidc"}
	now = xt.Now
)

// query returns a sound request with some parameters changed.
func query(t testing.TB, changes string) url.Values {
	values, err := url.ParseQuery(sound)
	xt.Check(t, err)
	changed, err := url.ParseQuery(changes)
	xt.Check(t, err)
	maps.Copy(values, changed)
	return values
}

type claims map[string]any

func signedBy(t testing.TB, party string, base, changes claims) string {
	base = maps.Clone(base)
	maps.Copy(base, changes)
	signed, err := sign(xt.NewParty(t, party).Key, jose.PS256, "JWT", base)
	xt.Check(t, err)
	return signed
}

func TestAuthorizationRequestsThatAreRefused(t *testing.T) {
	c := client(t)
	for _, row := range []struct {
		changes  string
		code     ErrorCode
		goesBack bool
	}{
		{"response_type=code+id_token", unsupportedResponseType, true},
		{"response_mode=fragment", InvalidRequest, true},
		{"scope=openid2", invalidScope, true},
		{"state=", InvalidRequest, true},
		{"nonce=", InvalidRequest, true},
		{"code_challenge_method=plain", InvalidRequest, true},
		{"code_challenge_method=", InvalidRequest, true},
		{"code_challenge=" + challenge + "%3D", InvalidRequest, true},
		{"prompt=none+login", InvalidRequest, true},
		{"max_age=-1", InvalidRequest, true},
		{"acr_values=hoog", InvalidRequest, true},
		{"claims=[]", InvalidRequest, true},
		{`claims={"id_token":{"sub":{"value":"x"}}}`, InvalidRequest, true},
		{"redirect_uri=" + callback + "&redirect_uri=https://other.test/", InvalidRequest, false},
		{"state=" + strings.Repeat("a", maxState+1), InvalidRequest, false},
		{"request_uri=https://client.test/request", requestURINotSupported, false},
		{"request=x", invalidRequestObject, false},
	} {
		_, err := op.ReadRequest(c, query(t, row.changes), now)
		if r, ok := errors.AsType[*Refusal](err); !ok || r.Code != row.code || (r.Return != nil) != row.goesBack {
			t.Errorf("%.60s: %#v", row.changes, err)
		}
	}
}

func TestTheLevelOfARequest(t *testing.T) {
	c := client(t, `"default_acr_values": ["http://eidas.europa.eu/LoA/substantial"]`)
	for changes, want := range map[string]assurance.Level{
		"":                               assurance.Substantieel,
		"acr_values=" + high + "+" + low: assurance.Midden,
		`claims={"id_token":{"acr":{"values":["` + high + `"]}}}`:                assurance.Hoog,
		`claims={"id_token":{"acr":{"value":"` + high + `"}}}&acr_values=` + low: assurance.Hoog,
		`claims={"id_token":{"acr":null}}`:                                       assurance.Substantieel,
	} {
		if r, err := op.ReadRequest(c, query(t, changes), now); err != nil || r.Level != want {
			t.Errorf("%s: %+v, %v", changes, r, err)
		}
	}
}

func TestRequestObjects(t *testing.T) {
	base := claims{"iss": "client", "aud": op.Issuer, "acr_values": high, "max_age": 60}
	read := func(c *Client, object string) (*Request, error) {
		return op.ReadRequest(c, query(t, "acr_values="+low+"&request="+object), now)
	}
	c, strict := client(t), client(t, `"require_signed_request_object": true`)
	if r, err := read(c, signedBy(t, "client", base, nil)); err != nil || r.Level != assurance.Hoog || r.MaxAge != time.Minute {
		t.Errorf("the object does not supersede the query: %+v, %v", r, err)
	}
	payload, err := json.Marshal(base)
	xt.Check(t, err)
	encode := base64.RawURLEncoding.EncodeToString
	for object, want := range map[string]string{
		signedBy(t, "other", base, nil):                                       "registered key",
		signedBy(t, "client", base, claims{"aud": "https://other.test"}):      "must have the aud",
		signedBy(t, "client", base, claims{"client_id": "other"}):             "client_id",
		signedBy(t, "client", base, claims{"exp": now.Unix() - 180}):          "expired",
		encode([]byte(`{"alg":"none"}`)) + "." + encode(payload) + ".":        "is not a JWT signed",
		signedBy(t, "client", base, claims{"redirect_uri": "https://x.test"}): "not registered",
	} {
		_, err := read(c, object)
		xt.WantError(t, err, want)
	}
	_, err = read(strict, "")
	xt.WantError(t, err, "require_signed_request_object")
	_, err = read(strict, signedBy(t, "client", base, nil))
	xt.WantError(t, err, "redirect_uri") // it is only in the query
}

func TestClientAssertions(t *testing.T) {
	c, base := client(t), claims{"iss": "client", "sub": "client", "aud": op.Issuer + TokenPath, "jti": "one", "exp": now.Unix() + 60}
	for _, row := range []struct {
		changes claims
		problem string
	}{
		{},
		{changes: claims{"aud": []string{op.Issuer}}},
		{claims{"aud": []string{op.Issuer, "https://other.test"}}, "and no other"},
		{claims{"aud": []string{}}, "must have the aud"},
		{claims{"iss": "other"}, "has the iss"},
		{claims{"sub": "other"}, "has the sub"},
		{claims{"jti": ""}, "no jti"},
		{claims{"exp": nil}, "within the hour"},
		{claims{"exp": now.Unix() + 7200}, "within the hour"},
		{claims{"exp": now.Unix() - 180}, "expired"},
		{claims{"nbf": now.Unix() + 180}, "not yet valid"},
		{claims{"response_type": "code"}, "request object"},
	} {
		id, err := op.Authenticate(c, Credentials{assertion: token.Token(signedBy(t, "client", base, row.changes))}, now)
		if row.problem != "" {
			xt.WantError(t, err, row.problem)
		} else if err != nil || id != "one" {
			t.Errorf("%v: %q, %v", row.changes, id, err)
		}
	}
}

func TestATLSClientIsKnownByItsCertificate(t *testing.T) {
	party := xt.NewParty(t, "client")
	own := party.Certificate().X509
	c := client(t, `"token_endpoint_auth_method": "tls_client_auth"`,
		jwks(t, jose.JSONWebKey{Key: party.Key.Public(), Certificates: []*x509.Certificate{own}}))
	authenticate := func(certificate *x509.Certificate, at time.Time) error {
		_, err := op.Authenticate(c, Credentials{certificate: certificate}, at)
		return err
	}
	xt.Check(t, authenticate(own, now))
	xt.WantError(t, authenticate(nil, now), op.MutualTLS+TokenPath)
	xt.WantError(t, authenticate(xt.SelfSign(t, "client", xt.NewParty(t, "other").Key), now), "not in your metadata")
	xt.WantError(t, authenticate(own, now.AddDate(0, 0, 2)), "register a current one")
}

func TestTheVerifierOfTheStandard(t *testing.T) {
	r, err := op.ReadRequest(client(t), query(t, ""), now)
	xt.Check(t, err)
	xt.Check(t, r.CheckRedemption(query(t, "code_verifier="+verifier)))
	xt.WantError(t, r.CheckRedemption(query(t, "code_verifier="+challenge)), "does not match")
}

func FuzzRequests(f *testing.F) {
	c := client(f)
	f.Add(sound + `&claims={"id_token":{"acr":null}}&max_age=1`)
	f.Add(sound + "&request=" + signedBy(f, "client", claims{"iss": "client", "aud": op.Issuer}, nil))
	f.Add("id_token_hint=a.b.c&client_assertion=a.b.c")
	f.Fuzz(func(t *testing.T, raw string) {
		values, _ := url.ParseQuery(raw)
		r, err := op.ReadRequest(c, values, now)
		if err == nil && (r.Return.URI != callback || r.Nonce == "" || len(r.Challenge) != 43) {
			t.Errorf("accepted %+v", r)
		}
		if refusal, ok := errors.AsType[*Refusal](err); ok && refusal.Return != nil && refusal.Return.URI != callback {
			t.Errorf("an error goes to %q", refusal.Return.URI)
		}
		if logout, err := op.ReadLogout(values, KeySet{}); err == nil && logout.Session != "" {
			t.Error("a hint counts without a key")
		}
		if credentials, err := ReadCredentials(&http.Request{PostForm: values}); err == nil {
			if _, err := op.Authenticate(c, credentials, now); err == nil {
				t.Error("authenticated without the key")
			}
		}
	})
}

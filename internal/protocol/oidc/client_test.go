package oidc

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

const callback = "https://client.test/callback"

func jwks(t testing.TB, keys ...jose.JSONWebKey) string {
	text, err := json.Marshal(jose.JSONWebKeySet{Keys: keys})
	xt.Check(t, err)
	return `"jwks": ` + string(text)
}

// metadata returns a sound document, in which the members given come last and so count.
func metadata(t testing.TB, members ...string) []byte {
	own := jwks(t, jose.JSONWebKey{Key: xt.NewParty(t, "client").Key.Public(), Use: "sig"})
	return fmt.Appendf(nil, "{%s}", strings.Join(append([]string{fmt.Sprintf(`"redirect_uris": [%q]`, callback), own}, members...), ",\n"))
}

func client(t testing.TB, members ...string) *Client {
	c, _, err := ParseClient(metadata(t, members...), Policy{DefaultID: "client"})
	xt.Check(t, err)
	return c
}

func TestMetadataThatIsRefused(t *testing.T) {
	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	xt.Check(t, err)
	for member, want := range map[string]string{
		`"client_id": "two words"`:                           "without spaces",
		`"redirect_uris": []`:                                "needs redirect_uris",
		`"redirect_uris": "https://client.test/"`:            "redirect_uris cannot be a JSON string",
		`"redirect_uris": ["http://client.test/"]`:           "must use https",
		`"redirect_uris": ["https://client.test/#x"]`:        "fragment",
		`"redirect_uris": ["https://*.client.test/"]`:        "wildcard",
		`"backchannel_logout_uri": "/logout"`:                "not a full address",
		`"response_types": ["id_token"]`:                     "only the code flow",
		`"token_endpoint_auth_method": "none"`:               "is not offered",
		`"token_endpoint_auth_method": "client_secret_post"`: "--allow-client-secret",
		`"token_endpoint_auth_method": "tls_client_auth"`:    "x5c",
		`"subject_type": "public"`:                           "pairwise",
		`"default_acr_values": ["high"]`:                     "not a level",
		`"id_token_signed_response_alg": "none"`:             "RS256",
		`"id_token_encrypted_response_alg": "RSA1_5"`:        "RSA-OAEP",
		`"id_token_encrypted_response_alg": "RSA-OAEP"`:      `"use": "enc"`,
		`"id_token_encrypted_response_enc": "A256GCM"`:       "needs its",
		`"jwks": {"keys": []}`:                               "no signing key",
		`"jwks": {"keys": []}, "jwks_uri": "https://x.test"`: "never fetched",
		`"jwks": {"keys": [{"kty": "RSA"}]}`:                 "cannot be read",
		`"client_name": "trailing comma",`:                   "at line 3",

		jwks(t, jose.JSONWebKey{Key: weak.Public()}):                "1024 bits",
		jwks(t, jose.JSONWebKey{Key: xt.NewParty(t, "client").Key}): "never hand over a private key",
		`"logo_uri": "` + strings.Repeat("a", maxMetadata) + `"`:    "256 KiB",
	} {
		if _, _, err := ParseClient(metadata(t, member), Policy{DefaultID: "client"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: %v", member, err)
		}
	}
}

func TestClientMetadataIsToldFromXML(t *testing.T) {
	for document, want := range map[string]bool{
		"\uFEFF{}": true, "// ours\n{\"redirect_uris\": []}": true, `<a b="redirect_uris"/>`: false, "": false,
	} {
		if IsMetadata([]byte(document)) != want {
			t.Errorf("%q: not %t", document, want)
		}
	}
}

func TestOnlyASecretsHashIsKept(t *testing.T) {
	const given = "0123456789abcdefghijkl"
	policy := Policy{DefaultID: "client", AllowSecret: true}
	for _, members := range [][]string{nil, {`"client_secret": "` + given + `"`}} {
		c, secret, err := ParseClient(metadata(t, members...), policy)
		xt.Check(t, err)
		stored, err := json.Marshal(c)
		xt.Check(t, err)
		if strings.Contains(string(stored), string(secret)) || (secret == given) != (members != nil) {
			t.Errorf("with %v, it stores %s", members, stored)
		}
		_, err = op.Authenticate(c, Credentials{secret: secret}, now)
		xt.Check(t, err)
		_, err = op.Authenticate(c, Credentials{secret: secret + "x"}, now)
		xt.WantError(t, err, "missing or wrong")
	}
	_, _, err := ParseClient(metadata(t, `"client_secret": "secret"`), policy)
	xt.WantError(t, err, "at least 22")
}

func TestOnlyANativeAppChoosesItsPort(t *testing.T) {
	const addresses = `"redirect_uris": ["http://127.0.0.1/cb", "http://[::1]:80/cb", "http://localhost/cb"]`
	web, native := client(t, addresses), client(t, addresses, `"application_type": "native"`)
	for address, want := range map[string]bool{
		"http://127.0.0.1:51004/cb":           true,
		"http://[::1]:61023/cb":               true,
		"http://localhost:51004/cb":           false,
		"http://127.0.0.1:51004/cb/":          false,
		"http://127.0.0.1:1@other.test/cb":    false,
		"http://127.0.0.1@127.0.0.1:51004/cb": false,
		"https://127.0.0.1:51004/cb":          false,
	} {
		if native.redirectsTo(address) != want || web.redirectsTo(address) {
			t.Errorf("%s: native %t, web %t", address, native.redirectsTo(address), web.redirectsTo(address))
		}
	}
}

func FuzzParseClient(f *testing.F) {
	f.Add(metadata(f, `"client_id": "x"`))
	f.Fuzz(func(t *testing.T, document []byte) {
		c, _, err := ParseClient(document, Policy{})
		if err != nil {
			return
		}
		stored, err := json.Marshal(c)
		xt.Check(t, err)
		if again, _, err := ParseClient(stored, Policy{}); err != nil || again.ID != c.ID {
			t.Errorf("what was stored cannot be read: %v", err)
		}
	})
}

package oidc

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/sluier-eid/sluier/internal/platform/token"
)

const (
	maxMetadata     = 256 << 10
	maxAddresses    = 100
	maxURL          = 2048
	minSecretLength = 22 // 128 bits in base64
)

var clientID = regexp.MustCompile(`^[!-~]{1,255}$`)

// An AuthMethod is how a client proves itself at the token endpoint.
type AuthMethod string

const (
	privateKeyJWT AuthMethod = "private_key_jwt"
	tlsClient     AuthMethod = "tls_client_auth"
	selfSignedTLS AuthMethod = "self_signed_tls_client_auth"
	secretBasic   AuthMethod = "client_secret_basic"
	secretPost    AuthMethod = "client_secret_post"
)

var authMethods = []AuthMethod{privateKeyJWT, tlsClient, selfSignedTLS, secretBasic, secretPost}

func (m AuthMethod) byTLS() bool    { return m == tlsClient || m == selfSignedTLS }
func (m AuthMethod) bySecret() bool { return m == secretBasic || m == secretPost }

// A Client is what a client's metadata says (RFC 7591, and OpenID Connect
// Registration section 2). It can be stored as JSON.
type Client struct {
	ID              string     `json:"client_id"`
	ApplicationType string     `json:"application_type,omitempty"`
	RedirectURIs    []string   `json:"redirect_uris"`
	AuthMethod      AuthMethod `json:"token_endpoint_auth_method"`
	SecretHash      []byte     `json:"client_secret_hash,omitempty"`
	Keys            KeySet     `json:"jwks,omitzero"`
	SubjectType     string     `json:"subject_type,omitempty"`
	DefaultLevels   []string   `json:"default_acr_values,omitempty"`
	SignsRequests   bool       `json:"require_signed_request_object,omitempty"`

	IDTokenSignature  jose.SignatureAlgorithm `json:"id_token_signed_response_alg,omitempty"`
	IDTokenKeyWrap    jose.KeyAlgorithm       `json:"id_token_encrypted_response_alg,omitempty"`
	IDTokenCipher     jose.ContentEncryption  `json:"id_token_encrypted_response_enc,omitempty"`
	UserInfoSignature jose.SignatureAlgorithm `json:"userinfo_signed_response_alg,omitempty"`
	UserInfoKeyWrap   jose.KeyAlgorithm       `json:"userinfo_encrypted_response_alg,omitempty"`
	UserInfoCipher    jose.ContentEncryption  `json:"userinfo_encrypted_response_enc,omitempty"`

	AfterLogoutURIs []string `json:"post_logout_redirect_uris,omitempty"`
	LogoutURI       string   `json:"backchannel_logout_uri,omitempty"`
}

const (
	pairwise  = "pairwise"
	ephemeral = "ephemeral"
)

// Pairwise reports whether a person has the same sub at each login.
func (c *Client) Pairwise() bool { return c.SubjectType != ephemeral }

// A Policy is what the operator brings to a registration.
type Policy struct {
	DefaultID   string // for metadata without a client_id
	AllowSecret bool
	AllowHTTP   bool // also to other hosts than loopback
}

// IsMetadata tells client metadata from XML, also with a stray line before it.
func IsMetadata(document []byte) bool {
	document = trim(document)
	return bytes.HasPrefix(document, []byte("{")) ||
		!bytes.HasPrefix(document, []byte("<")) && bytes.Contains(document, []byte(`"redirect_uris"`))
}

func trim(document []byte) []byte {
	return bytes.TrimPrefix(bytes.TrimSpace(document), []byte("\uFEFF"))
}

// ParseClient reads and checks client metadata. If the client is to have a
// secret, that is the one in the metadata or else a new one, and the Client
// holds only its hash.
func ParseClient(document []byte, policy Policy) (*Client, token.Token, error) {
	if len(document) > maxMetadata {
		return nil, "", fmt.Errorf("the client metadata is larger than %d KiB", maxMetadata>>10)
	}
	var m struct {
		Client
		Secret        token.Token `json:"client_secret"`
		KeysURI       string      `json:"jwks_uri"`
		ResponseTypes []string    `json:"response_types"`
	}
	document = trim(document)
	if err := json.Unmarshal(document, &m); err != nil {
		return nil, "", explainJSON(document, err)
	}
	c := &m.Client
	c.ID, c.SecretHash = cmp.Or(c.ID, policy.DefaultID), nil
	if policy.AllowSecret {
		c.AuthMethod, m.Secret = cmp.Or(c.AuthMethod, secretBasic), cmp.Or(m.Secret, token.New())
		c.SecretHash = m.Secret.Hash()
	}
	c.AuthMethod = cmp.Or(c.AuthMethod, privateKeyJWT)

	var err error
	switch {
	case !clientID.MatchString(c.ID):
		err = errors.New("the client_id must be 1 to 255 ASCII characters without spaces")
	case m.KeysURI != "" && len(c.Keys.Keys) == 0 && !policy.AllowSecret:
		err = errors.New("keys are never fetched from a jwks_uri: put the document at that address in the member jwks")
	case len(m.ResponseTypes) > 0 && !slices.Contains(m.ResponseTypes, "code"):
		err = errors.New(`only the code flow is offered: give "response_types": ["code"]`)
	case !policy.AllowSecret && (c.AuthMethod.bySecret() || m.Secret != ""):
		err = errors.New("the NL GOV profile has no client secrets: use private_key_jwt or tls_client_auth, or add --allow-client-secret")
	case policy.AllowSecret && !c.AuthMethod.bySecret():
		err = fmt.Errorf("a client that uses %.40q has no secret: leave --allow-client-secret out", c.AuthMethod)
	case policy.AllowSecret && len(m.Secret) < minSecretLength:
		err = fmt.Errorf("the client_secret must be at least %d random characters: leave it out to get one", minSecretLength)
	default:
		err = cmp.Or(c.checkChoices(), c.checkAddresses(policy), c.checkKeys())
	}
	if err != nil {
		return nil, "", err
	}
	return c, m.Secret, nil
}

func explainJSON(document []byte, err error) error {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		line := 1 + bytes.Count(document[:syntax.Offset], []byte("\n"))
		return fmt.Errorf("the client metadata is not JSON, at line %d: %w", line, err)
	}
	if kind, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("in the client metadata, %s cannot be a JSON %s: see RFC 7591 section 2",
			cmp.Or(strings.TrimPrefix(kind.Field, "Client."), "the whole"), kind.Value)
	}
	return fmt.Errorf("a key in the client metadata's jwks cannot be read: %w", err)
}

func (c *Client) checkChoices() error {
	_, err := lowestLevel(c.DefaultLevels)
	return cmp.Or(err,
		oneOf("token_endpoint_auth_method", c.AuthMethod, authMethods),
		oneOf("application_type", c.ApplicationType, []string{"web", "native"}),
		oneOf("subject_type", c.SubjectType, []string{pairwise, ephemeral}),
		oneOf("id_token_signed_response_alg", c.IDTokenSignature, ownSignatures),
		oneOf("id_token_encrypted_response_alg", c.IDTokenKeyWrap, keyWraps),
		oneOf("id_token_encrypted_response_enc", c.IDTokenCipher, ciphers),
		oneOf("userinfo_signed_response_alg", c.UserInfoSignature, ownSignatures),
		oneOf("userinfo_encrypted_response_alg", c.UserInfoKeyWrap, keyWraps),
		oneOf("userinfo_encrypted_response_enc", c.UserInfoCipher, ciphers))
}

func oneOf[T ~string](member string, value T, offered []T) error {
	if value == "" || slices.Contains(offered, value) {
		return nil
	}
	return fmt.Errorf("the %s %.40q is not offered: use one of %v", member, value, offered)
}

func (c *Client) checkAddresses(policy Policy) error {
	addresses := slices.Concat(c.RedirectURIs, c.AfterLogoutURIs)
	if len(c.RedirectURIs) == 0 || len(addresses) > maxAddresses {
		return fmt.Errorf("the client metadata needs redirect_uris, and has room for %d addresses", maxAddresses)
	}
	if c.LogoutURI != "" {
		addresses = append(addresses, c.LogoutURI)
	}
	for _, address := range addresses {
		u, err := url.Parse(address)
		if err != nil || len(address) > maxURL || u.Hostname() == "" || u.User != nil || strings.ContainsAny(address, "#* ") {
			return fmt.Errorf("%.200q is not a full address without user name, fragment, space or wildcard", address)
		}
		if local := policy.AllowHTTP || u.Hostname() == "localhost" || isLoopback(u); u.Scheme != "https" && (u.Scheme != "http" || !local) {
			return fmt.Errorf("%.200q must use https, or http on loopback", address)
		}
	}
	return nil
}

func isLoopback(u *url.URL) bool {
	address, err := netip.ParseAddr(u.Hostname())
	return err == nil && address.IsLoopback()
}

// redirectsTo compares exactly, but for the port of a native app (RFC 8252 section 7.3).
func (c *Client) redirectsTo(address string) bool {
	return slices.ContainsFunc(c.RedirectURIs, func(registered string) bool {
		return address == registered || c.ApplicationType == "native" && withoutLoopbackPort(address) == withoutLoopbackPort(registered)
	})
}

func withoutLoopbackPort(address string) string {
	u, err := url.Parse(address)
	if err != nil || !isLoopback(u) {
		return address
	}
	if rest, ok := strings.CutPrefix(address, "http://"+u.Host); ok {
		return "http://" + strings.TrimSuffix(u.Host, ":"+u.Port()) + rest
	}
	return address
}

// Package oidc reads and writes the messages of OpenID Connect as the provider,
// by the NL GOV Assurance profile: the code flow with PKCE, and nothing else.
//
// A client is registered from its metadata with [ParseClient]. A login is:
//
//	request, err := op.ReadRequest(client, query, now)
//	... the citizen logs in ...
//	redirect(op.CodeURL(request.Return, code))
//
//	credentials, err := oidc.ReadCredentials(r)
//	assertion, err := op.Authenticate(lookUp(credentials.ClientID), credentials, now)
//	err = request.CheckRedemption(r.PostForm)
//	tokens, err := op.Issue(key, client, login, now)
//
// An error about a message is a [*Refusal]. The package keeps no state and has
// no clock: the caller makes codes and client assertions single-use.
//
// Of zitadel/oidc it takes the wire types and the checks that read no clock.
// That library's server has no tls_client_auth and no encrypted ID tokens, and
// reads the system's clock, so the rest is built on go-jose.
package oidc

import (
	"fmt"
	"net/url"
	"strings"
	"time"
)

const (
	// MaxRequestSize bounds the parameters of any request.
	MaxRequestSize = 32 << 10
	// TokenLifetime is that of ID tokens and access tokens.
	TokenLifetime = 5 * time.Minute

	clockSkew = 2 * time.Minute
)

// The paths of the endpoints, below the issuer.
const (
	DiscoveryPath = "/.well-known/openid-configuration"
	KeysPath      = "/jwks"
	AuthorizePath = "/authorize"
	TokenPath     = "/token"
	UserInfoPath  = "/userinfo"
	LogoutPath    = "/logout"
)

// A Provider is the OpenID provider.
type Provider struct {
	Issuer string
	// MutualTLS takes the place of Issuer in the endpoints that ask for a
	// client certificate (RFC 8705 section 5).
	MutualTLS string
}

// An ErrorCode is a value of the parameter "error".
type ErrorCode string

// The codes in use, from IANA's OAuth Extensions Error Registry.
const (
	AccessDenied       ErrorCode = "access_denied"
	InvalidClient      ErrorCode = "invalid_client"
	InvalidGrant       ErrorCode = "invalid_grant"
	InvalidRequest     ErrorCode = "invalid_request"
	InvalidToken       ErrorCode = "invalid_token"
	LoginRequired      ErrorCode = "login_required"
	ServerError        ErrorCode = "server_error"
	Unavailable        ErrorCode = "temporarily_unavailable"
	UnauthorizedClient ErrorCode = "unauthorized_client"
	UnmetRequirements  ErrorCode = "unmet_authentication_requirements"

	invalidRequestObject    ErrorCode = "invalid_request_object"
	invalidScope            ErrorCode = "invalid_scope"
	requestURINotSupported  ErrorCode = "request_uri_not_supported"
	unsupportedGrantType    ErrorCode = "unsupported_grant_type"
	unsupportedResponseType ErrorCode = "unsupported_response_type"
)

// A Refusal is why a request was not granted. As JSON it is an error response.
type Refusal struct {
	Code ErrorCode `json:"error"`
	// Cause says what is wrong and what to do, and holds no secret.
	Cause string `json:"error_description"`
	// Return is set once the browser may be sent back with the error.
	Return *Return `json:"-"`
}

func (r *Refusal) Error() string { return r.Cause }

// Refuse returns a refusal whose cause keeps to the characters that RFC 6749
// section 5.2 allows.
func Refuse(code ErrorCode, format string, args ...any) *Refusal {
	return &Refusal{Code: code, Cause: strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r == '\\' || r < ' ' || r > '~':
			return '?'
		}
		return r
	}, fmt.Sprintf(format, args...))}
}

// checkParameters applies RFC 6749 section 3.1.
func checkParameters(values url.Values) error {
	size := 0
	for name, all := range values {
		if len(all) > 1 {
			return Refuse(InvalidRequest, "the parameter %.40q is repeated: send it once", name)
		}
		size += len(name) + len(values.Get(name))
	}
	if size > MaxRequestSize {
		return Refuse(InvalidRequest, "the parameters take more than %d KiB", MaxRequestSize>>10)
	}
	return nil
}

// withQuery leaves the query that an address has as it is (RFC 6749 section 3.1.2).
func withQuery(address string, query url.Values) string {
	switch {
	case len(query) == 0:
		return address
	case strings.Contains(address, "?"):
		return address + "&" + query.Encode()
	}
	return address + "?" + query.Encode()
}

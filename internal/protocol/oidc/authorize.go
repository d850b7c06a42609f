package oidc

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"
	zitadel "github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

const maxState, maxNonce = 4096, 512

// RFC 7636 sections 4.1 and 4.2.
var (
	codeVerifier  = regexp.MustCompile(`^[\w.~-]{43,128}$`)
	codeChallenge = regexp.MustCompile(`^[\w-]{43}$`)
)

// A Return is a registered address of the client, and what to echo to it.
type Return struct {
	URI   string `json:"uri"`
	State []byte `json:"state,omitempty"` // not text: it is echoed byte for byte
}

func (r Return) url(query url.Values) string {
	if len(r.State) > 0 {
		query.Set("state", string(r.State))
	}
	return withQuery(r.URI, query)
}

// CodeURL returns the address that brings a code to the client. It names the
// issuer, against mix-up (RFC 9207).
func (p Provider) CodeURL(to Return, code token.Token) string {
	return to.url(url.Values{"code": {string(code)}, "iss": {p.Issuer}})
}

// ErrorURL returns the address that tells the client that no one logged in.
func (p Provider) ErrorURL(to Return, r *Refusal) string {
	return to.url(url.Values{"error": {string(r.Code)}, "error_description": {r.Cause}, "iss": {p.Issuer}})
}

// A Request is an authorization request that was checked against the client's
// metadata. Its JSON holds what redeeming the code needs.
type Request struct {
	Return    Return `json:"return"`
	Nonce     string `json:"nonce"`
	Challenge string `json:"challenge"`
	// WantsBSN is whether the parameter claims asks for bsn in the ID token.
	WantsBSN bool `json:"wants_bsn,omitempty"`

	Level   assurance.Level `json:"-"` // the minimum, or zero
	Fresh   bool            `json:"-"` // no earlier login will do
	MaxAge  time.Duration   `json:"-"` // of an earlier login, if not zero
	Passive bool            `json:"-"` // no page may be shown
	Consent bool            `json:"-"` // a page must be shown
	// MustRepresent is whether the claim represents is essential.
	MustRepresent bool `json:"-"`
}

// ReadRequest reads an authorization request of client c.
func (p Provider) ReadRequest(c *Client, query url.Values, now time.Time) (*Request, error) {
	if err := checkParameters(query); err != nil {
		return nil, err
	}
	parameters, err := p.openRequestObject(c, query, now)
	if err != nil {
		return nil, err
	}
	r := &Request{Return: Return{parameters.Get("redirect_uri"), []byte(parameters.Get("state"))}}
	switch {
	case !c.redirectsTo(r.Return.URI):
		return nil, Refuse(InvalidRequest, "the redirect_uri %.200q is not registered: it must match exactly, like %.200q", r.Return.URI, c.RedirectURIs[0])
	case len(r.Return.State) > maxState:
		return nil, Refuse(InvalidRequest, "the state has %d bytes: keep it to %d", len(r.Return.State), maxState)
	}
	if refusal := r.read(c, parameters); refusal != nil {
		refusal.Return = &r.Return
		return nil, refusal
	}
	return r, nil
}

// openRequestObject returns the parameters that count. Those in a request object
// supersede the others (Core 6.3.3), or void them if the client always signs (RFC 9101).
func (p Provider) openRequestObject(c *Client, query url.Values, now time.Time) (url.Values, error) {
	switch {
	case query.Get("request_uri") != "":
		return nil, Refuse(requestURINotSupported, "a request_uri is never fetched: send the request object in the parameter request")
	case query.Get("request") == "" && c.SignsRequests:
		return nil, Refuse(InvalidRequest, "this client is registered with require_signed_request_object: send the parameter request")
	case query.Get("request") == "":
		return query, nil
	}
	payload, err := c.Keys.verify(query.Get("request"))
	if err != nil {
		return nil, Refuse(invalidRequestObject, "the request object %v", err)
	}
	var claims jwt.Claims
	var members map[string]json.RawMessage
	if json.Unmarshal(payload, &claims) != nil || json.Unmarshal(payload, &members) != nil {
		return nil, Refuse(invalidRequestObject, "the request object does not hold JWT claims")
	}
	if err := checkClaims(claims, c, now, p.Issuer); err != nil {
		return nil, Refuse(invalidRequestObject, "the request object %v", err)
	}
	parameters := url.Values{}
	if !c.SignsRequests {
		maps.Copy(parameters, query)
	}
	for name, raw := range members {
		var text string
		if json.Unmarshal(raw, &text) != nil {
			text = string(raw) // max_age is a number, and claims an object
		}
		parameters.Set(name, text)
	}
	if id := parameters.Get("client_id"); id != "" && id != c.ID {
		return nil, Refuse(invalidRequestObject, "the request object has the client_id %.100q: it must be the one in the query", id)
	}
	return parameters, nil
}

func (r *Request) read(c *Client, parameters url.Values) *Refusal {
	get := parameters.Get
	r.Nonce, r.Challenge = get("nonce"), get("code_challenge")
	switch {
	case get("response_type") != "code":
		return Refuse(unsupportedResponseType, "only the code flow is offered: send response_type=code")
	case get("response_mode") != "" && get("response_mode") != "query":
		return Refuse(InvalidRequest, "the only response_mode is query: leave the parameter out")
	case !slices.Contains(strings.Fields(get("scope")), zitadel.ScopeOpenID):
		return Refuse(invalidScope, "the scope must include openid")
	case len(r.Return.State) == 0:
		return Refuse(InvalidRequest, "the state is missing: send at least 128 random bits")
	case r.Nonce == "" || len(r.Nonce) > maxNonce:
		return Refuse(InvalidRequest, "the nonce is missing, or is over %d bytes: send at least 128 random bits", maxNonce)
	case get("code_challenge_method") != string(zitadel.CodeChallengeMethodS256):
		return Refuse(InvalidRequest, "PKCE is required: send a code_challenge with code_challenge_method=S256")
	case !codeChallenge.MatchString(r.Challenge):
		return Refuse(InvalidRequest, "the code_challenge must be the verifier's SHA-256 in base64url without padding, 43 characters")
	}
	if refusal := r.readPrompt(strings.Fields(get("prompt")), get("max_age")); refusal != nil {
		return refusal
	}
	return r.readClaims(c, strings.Fields(get("acr_values")), get("claims"))
}

func (r *Request) readPrompt(prompt []string, maxAge string) *Refusal {
	r.Passive, r.Consent = slices.Contains(prompt, zitadel.PromptNone), slices.Contains(prompt, zitadel.PromptConsent)
	r.Fresh = slices.Contains(prompt, zitadel.PromptLogin) || slices.Contains(prompt, zitadel.PromptSelectAccount)
	if r.Passive && len(prompt) > 1 {
		return Refuse(InvalidRequest, "prompt=none excludes the other values of prompt")
	}
	if maxAge != "" {
		seconds, err := strconv.ParseUint(maxAge, 10, 32)
		if err != nil {
			return Refuse(InvalidRequest, "the max_age %.20q is not a number of seconds", maxAge)
		}
		r.MaxAge, r.Fresh = time.Duration(seconds)*time.Second, r.Fresh || seconds == 0
	}
	return nil
}

// A claimRequest is the value of a member of the parameter claims (Core 5.5.1).
type claimRequest struct {
	Value  string   `json:"value"`
	Values []string `json:"values"`
}

func (c claimRequest) wanted() []string {
	if c.Value != "" {
		return append(c.Values, c.Value)
	}
	return c.Values
}

func (r *Request) readClaims(c *Client, acrValues []string, parameter string) *Refusal {
	var claims struct {
		IDToken struct {
			ACR claimRequest    `json:"acr"`
			Sub claimRequest    `json:"sub"`
			BSN json.RawMessage `json:"bsn"`

			Represents struct{ Essential bool } `json:"represents"`
		} `json:"id_token"`
	}
	if parameter != "" && json.Unmarshal([]byte(parameter), &claims) != nil {
		return Refuse(InvalidRequest, "the parameter claims is not a JSON object as in OpenID Connect Core 5.5")
	}
	if len(claims.IDToken.Sub.wanted()) > 0 {
		return Refuse(InvalidRequest, "a login cannot be limited to one sub: compare the sub that you get")
	}
	r.WantsBSN, r.MustRepresent = claims.IDToken.BSN != nil, claims.IDToken.Represents.Essential
	demands := [][]string{acrValues, claims.IDToken.ACR.wanted()}
	if len(slices.Concat(demands...)) == 0 {
		demands = [][]string{c.DefaultLevels}
	}
	for _, values := range demands {
		level, err := lowestLevel(values)
		if err != nil {
			return Refuse(InvalidRequest, "%v", err)
		}
		r.Level = max(r.Level, level)
	}
	return nil
}

// lowestLevel returns the least that a list of acr values accepts. It refuses
// an unknown value, which may be a misspelt demand.
func lowestLevel(values []string) (lowest assurance.Level, err error) {
	for _, value := range values {
		level, err := saml.ParseLevel(value)
		if err != nil {
			return 0, fmt.Errorf("the acr value %.100q is not a level: use one of %v", value, acrValues())
		}
		if lowest == 0 || level < lowest {
			lowest = level
		}
	}
	return lowest, nil
}

func acrValues() (values []string) {
	for _, level := range []assurance.Level{assurance.Basis, assurance.Midden, assurance.Substantieel, assurance.Hoog} {
		values = append(values, saml.V4.LevelURI(level))
	}
	return values
}

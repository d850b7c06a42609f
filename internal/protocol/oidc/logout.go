package oidc

import (
	"crypto"
	"encoding/json"
	"net/url"
	"slices"
	"time"

	zitadel "github.com/zitadel/oidc/v3/pkg/oidc"
)

// A LogoutRequest is a browser's request to end a session (RP-Initiated Logout 1.0).
type LogoutRequest struct {
	ClientID string
	// Session is the sid in the id_token_hint. Without one, anyone may have sent the request.
	Session string
	Return  Return // its URI may be empty, and is checked by [Client.CheckLogout]
}

// ReadLogout reads such a request. The hint must be signed with one of own,
// and may have expired.
func (p Provider) ReadLogout(query url.Values, own KeySet) (*LogoutRequest, error) {
	if err := checkParameters(query); err != nil {
		return nil, err
	}
	r := &LogoutRequest{ClientID: query.Get("client_id"), Return: Return{query.Get("post_logout_redirect_uri"), []byte(query.Get("state"))}}
	if len(r.Return.State) > maxState {
		return nil, Refuse(InvalidRequest, "the state has %d bytes: keep it to %d", len(r.Return.State), maxState)
	}
	hint := query.Get("id_token_hint")
	if hint == "" {
		if r.ClientID == "" {
			return nil, Refuse(InvalidRequest, "the request names no client: send id_token_hint or client_id")
		}
		return r, nil
	}
	var claims idToken
	payload, err := own.verify(hint)
	if err != nil || json.Unmarshal(payload, &claims) != nil || claims.Session == "" || claims.Nonce == "" ||
		len(claims.Audience) != 1 || claims.Issuer != p.Issuer {
		return nil, Refuse(InvalidRequest, "the id_token_hint is not an ID token of this issuer: send it as it came, or decrypted if it was encrypted")
	}
	if r.ClientID != "" && zitadel.CheckAudience(&claims.TokenClaims, r.ClientID) != nil {
		return nil, Refuse(InvalidRequest, "the id_token_hint was issued to another client than client_id")
	}
	r.ClientID, r.Session = claims.Audience[0], claims.Session
	return r, nil
}

// CheckLogout refuses an address to return to that c has not registered.
func (c *Client) CheckLogout(r *LogoutRequest) error {
	if r.Return.URI != "" && !slices.Contains(c.AfterLogoutURIs, r.Return.URI) {
		return Refuse(InvalidRequest, "the post_logout_redirect_uri %.200q is not in your post_logout_redirect_uris: it must match exactly", r.Return.URI)
	}
	return nil
}

// AfterLogout returns the address that brings the browser back.
func (r Return) AfterLogout() string { return r.url(url.Values{}) }

// LogoutToken tells a client that a session has ended (Back-Channel Logout 1.0
// section 2.4). It names the session, and not the person.
func (p Provider) LogoutToken(key crypto.Signer, c *Client, session string, now time.Time) (string, error) {
	return sign(key, c.IDTokenSignature, "logout+jwt", struct {
		zitadel.TokenClaims
		Session string              `json:"sid"`
		Events  map[string]struct{} `json:"events"`
	}{p.claims(c.ID, now), session, map[string]struct{}{"http://schemas.openid.net/event/backchannel-logout": {}}})
}

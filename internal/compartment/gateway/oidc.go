package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
)

// OIDCPath is the path of the OpenID Connect issuer.
const OIDCPath = "/oidc"

const (
	oidcName  protocolName = OIDCPath
	oidcTitle              = "OpenID Connect"
)

// An oidcFace is the gateway as an OpenID provider.
type oidcFace struct {
	*Gateway
	op oidc.Provider
}

func (g *Gateway) openOIDC() {
	g.oidc = &oidcFace{Gateway: g, op: oidc.Provider{Issuer: g.config.URL + OIDCPath, MutualTLS: g.config.BackchannelURL + OIDCPath}}
	g.protocols[oidcName] = g.oidc
}

func (f *oidcFace) routes(mux *http.ServeMux) {
	mux.HandleFunc("GET "+OIDCPath+oidc.DiscoveryPath, func(w http.ResponseWriter, _ *http.Request) {
		serveJSON(w, http.StatusOK, f.op.Discovery())
	})
	mux.HandleFunc("GET "+OIDCPath+oidc.KeysPath, f.serveKeys)
	for _, method := range []string{"GET ", "POST "} {
		mux.Handle(method+OIDCPath+oidc.AuthorizePath, f.fromBrowser("authorization request", f.authorize))
		mux.Handle(method+OIDCPath+oidc.LogoutPath, f.fromBrowser("logout request", f.logOut))
	}
	f.backRoutes(mux)
}

func (f *oidcFace) backRoutes(mux *http.ServeMux) {
	mux.HandleFunc("POST "+OIDCPath+oidc.TokenPath, f.serveToken)
	mux.HandleFunc("GET "+OIDCPath+oidc.UserInfoPath, f.serveUserInfo)
	mux.HandleFunc("POST "+OIDCPath+oidc.UserInfoPath, f.serveUserInfo)
}

func (f *oidcFace) key() (pki.Credential, error) {
	keys, err := f.keysIn(f.oidcKeys)
	if err != nil {
		return pki.Credential{}, err
	}
	return keys.Signing, nil
}

func (f *oidcFace) publicKeys() (oidc.KeySet, error) {
	keys, err := f.keysIn(f.oidcKeys)
	if err != nil {
		return oidc.KeySet{}, err
	}
	return oidc.PublicKeys(append([]pki.Credential{keys.Signing}, f.besides(keys)...)...)
}

func (f *oidcFace) serveKeys(w http.ResponseWriter, r *http.Request) {
	keys, err := f.publicKeys()
	if err != nil {
		f.serveError(w, r, "", err)
		return
	}
	serveJSON(w, http.StatusOK, keys)
}

func serveJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // fails only if the client has gone
}

// serveError answers a client's own call (RFC 6749 section 5.2, RFC 6750 section 3).
func (f *oidcFace) serveError(w http.ResponseWriter, r *http.Request, client string, err error) {
	refusal, status := new(oidc.Refusal), http.StatusBadRequest
	if errors.As(err, &refusal) {
		err = f.refuse(context.WithoutCancel(r.Context()), api.VisitorOf(r), "oidc-token", string(refusal.Code))
	}
	switch _, _, basic := r.BasicAuth(); {
	case errors.Is(err, ErrUnavailable):
		w.Header().Set("Retry-After", "5")
		refusal, status = oidc.Refuse(oidc.Unavailable, "%v", err), http.StatusServiceUnavailable
	case err != nil:
		f.home.Log.Error("OpenID Connect endpoint failed", "error", err)
		refusal, status = oidc.Refuse(oidc.ServerError, "something went wrong on our side"), http.StatusInternalServerError
	case refusal.Code == oidc.InvalidToken:
		w.Header().Set("WWW-Authenticate", fmt.Sprintf("Bearer error=%q, error_description=%q", refusal.Code, refusal.Cause))
		status = http.StatusUnauthorized
	case refusal.Code == oidc.InvalidClient:
		if status = http.StatusUnauthorized; basic {
			w.Header().Set("WWW-Authenticate", `Basic realm="token"`)
		}
	}
	f.sent("error response", client, func() string { return indented(refusal) })
	serveJSON(w, status, refusal)
}

// fromBrowser serves a request in a query or a form. A refusal goes back to the
// client only at an address that it registered, and is otherwise shown.
func (f *oidcFace) fromBrowser(kind string, handle func(*pages.Visit, url.Values) error) http.Handler {
	return f.pages.HandleForeign(oidc.MaxRequestSize, func(v *pages.Visit) error {
		parameters := v.R.PostForm
		if v.R.Method != http.MethodPost {
			parameters = v.R.URL.Query()
		}
		err := handle(v, parameters)
		var refusal *oidc.Refusal
		if !errors.As(err, &refusal) {
			return err
		}
		client := parameters.Get("client_id")
		f.received(kind, client, parameters, refusal)
		if err := f.refuse(v.Context(), api.VisitorOf(v.R), "oidc-request", string(refusal.Code)); err != nil {
			return err
		}
		if refusal.Return != nil {
			return v.Redirect(f.respond(client, f.op.ErrorURL(*refusal.Return, refusal)))
		}
		return pages.Problem{Status: http.StatusBadRequest, Text: "refused", Detail: string(refusal.Code) + ": " + refusal.Cause}
	})
}

func (f *oidcFace) client(ctx context.Context, id string) (*oidc.Client, error) {
	c, err := f.connection(ctx, api.EntityID(id))
	if errors.Is(err, api.ErrNotFound) || err == nil && c.OIDC == nil {
		return nil, oidc.Refuse(oidc.InvalidClient, "the client_id %.200q is not registered: it must be the one that 'sluier provider add' showed", id)
	}
	if err != nil {
		return nil, err
	}
	return c.OIDC, nil
}

func (f *oidcFace) received(kind, client string, parameters url.Values, refusal error) {
	f.observe(func() Message {
		return Message{Protocol: oidcTitle, Kind: kind, Party: api.EntityID(client), Text: listed(parameters), Refusal: causeOf(refusal)}
	})
}

func (f *oidcFace) sent(kind, client string, text func() string) {
	f.observe(func() Message {
		return Message{Protocol: oidcTitle, Kind: kind, Outgoing: true, Party: api.EntityID(client), Text: text()}
	})
}

// respond passes on the address of an authorization response.
func (f *oidcFace) respond(client, address string) string {
	f.sent("authorization response", client, func() string {
		_, query, _ := strings.Cut(address, "?")
		parameters, _ := url.ParseQuery(query) // what cannot be read is the client's own
		return listed(parameters)
	})
	return address
}

// listed gives one parameter a line, with the claims in place of a JWT.
func listed(parameters url.Values) string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(parameters)) {
		for _, value := range parameters[name] {
			if claims := oidc.Payload(value); claims != nil {
				value = "JWT " + string(claims)
			} else if name == "client_secret" {
				value = "[secret]"
			}
			fmt.Fprintf(&text, "%s=%s\n", name, value)
		}
	}
	return text.String()
}

func indented[T any](value T) string {
	text, _ := json.MarshalIndent(value, "", "  ") // each was or will be marshalled in earnest
	return string(text)
}

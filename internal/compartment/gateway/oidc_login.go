package gateway

import (
	"encoding/json"
	"net/url"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
)

const codeLifetime = 2 * time.Minute

// authorize takes an authorization request.
func (f *oidcFace) authorize(v *pages.Visit, parameters url.Values) error {
	client, err := f.client(v.Context(), parameters.Get("client_id"))
	if err != nil {
		return err
	}
	request, err := f.op.ReadRequest(client, parameters, f.home.Now())
	if err != nil {
		return err
	}
	p, err := f.provider(v.Context(), api.EntityID(client.ID))
	if err != nil {
		return err
	}
	least, err := f.leastLevel(p, p.Services...)
	if err != nil {
		refusal := oidc.Refuse(oidc.UnauthorizedClient, "%v", err)
		refusal.Return = &request.Return
		return refusal
	}
	if request.MustRepresent && !p.Mandates {
		refusal := oidc.Refuse(oidc.InvalidRequest, "the claim represents is essential, but this client is not registered for mandates")
		refusal.Return = &request.Return
		return refusal
	}
	l := login{
		provider: p, protocol: oidcName, levels: levelRange{max(request.Level, least), assurance.Hoog},
		wishes: wishes{Fresh: request.Fresh, MaxAge: request.MaxAge, Passive: request.Passive, Confirm: request.Consent},
	}
	l.wishes.Service, l.wishes.MustRepresent = p.mandateService(""), request.MustRepresent
	if l.request, err = json.Marshal(request); err != nil {
		return err
	}
	f.received("authorization request", client.ID, parameters, nil)
	return f.begin(v, l, nil)
}

var oidcFailures = map[api.Ending]*oidc.Refusal{
	api.Cancelled:   {Code: oidc.AccessDenied, Cause: "Authentication cancelled"},
	api.Failed:      {Code: oidc.AccessDenied, Cause: "Authentication failed"},
	api.LevelTooLow: {Code: oidc.UnmetRequirements, Cause: "The citizen has no means of the level asked for"},
	api.Denied:      {Code: oidc.UnauthorizedClient, Cause: "The request was denied"},
	needsPage:       {Code: oidc.LoginRequired, Cause: "The citizen must log in or confirm, which prompt=none forbids"},
}

// handOver gives a code to a login that was proven, or that a sandbox will see
// to at the token endpoint. Any other is answered in the URL.
func (f *oidcFace) handOver(a answer) (handoff, error) {
	var request oidc.Request
	if err := json.Unmarshal(a.Request, &request); err != nil {
		return handoff{}, err
	}
	if a.Ending != api.Proven && a.Scenario == "" {
		return handoff{url: f.respond(string(a.Provider), f.op.ErrorURL(request.Return, oidcFailures[a.Ending]))}, nil
	}
	code := token.New()
	return handoff{f.respond(string(a.Provider), f.op.CodeURL(request.Return, code)), code, codeLifetime}, nil
}

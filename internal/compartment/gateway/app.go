package gateway

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
)

// AppRoutes tells an app who asks for a login, so that the provider's name
// need not pass through accounts. The app does not say whose it is.
func (g *Gateway) AppRoutes(mux *http.ServeMux) {
	config := huma.DefaultConfig("Sluier gateway, for the app", "1")
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = "/app/v1/openapi", "", "", nil
	huma.Register(humago.New(mux, config), huma.Operation{
		OperationID: "provider", Method: http.MethodPost, Path: appauth.ProviderPath, MaxBodyBytes: 1 << 10,
		Summary: "Ask who wants a login", Description: "Login is the last part of the link in the QR code.",
		Errors: []int{http.StatusNotFound, http.StatusServiceUnavailable},
	}, func(ctx context.Context, in *struct{ Body appauth.ProviderQuery }) (*struct{ Body appauth.Provider }, error) {
		p, err := g.asker(ctx, in.Body.Login)
		if errors.Is(err, store.ErrNoRows) {
			return nil, huma.Error404NotFound("This login is over. Start again in the browser.")
		}
		if err != nil {
			g.home.Log.Error("the app's request failed", "error", err)
			return nil, huma.Error503ServiceUnavailable("Something went wrong on our side. Try again in a few minutes.")
		}
		return &struct{ Body appauth.Provider }{p}, nil
	})
}

func (g *Gateway) asker(ctx context.Context, ticketHash []byte) (asker appauth.Provider, err error) {
	var id api.EntityID
	err = g.db.Row(ctx, "SELECT provider, min_level FROM logins WHERE ticket = $1 AND door IN ($2, $3) AND expires_at > $4",
		ticketHash, api.DoorApp, api.DoorPassword, g.home.Now()).Scan(&id, &asker.Level)
	if err != nil {
		return asker, err
	}
	p, err := g.provider(ctx, id)
	asker.Name, asker.BSN = p.Name, p.Identifier.RevealsBSN()
	return asker, err
}

package issuer

import (
	"context"
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/polymorph"
)

// APIPath is where the desks' API is on the back channel.
const APIPath = "/issuer/v1"

const maxRequest = 8 << 10

type deskKey struct{}

type (
	applyRequest  struct{ Body Application }
	searchRequest struct {
		Body struct {
			BSN polymorph.BSN `json:"bsn"`
		}
	}
	cardRequest struct {
		ID api.CardID `path:"id"`
	}
	stepRequest struct {
		ID   api.CardID `path:"id"`
		Body struct {
			Step api.CardStep `json:"step" enum:"hand-over,block,revoke,suspend,lift-suspension,withdraw,send-puk,send-unblock-code"`
		}
	}
	cardList struct {
		Cards []api.Card `json:"cards"`
	}
)

// BackRoutes mounts the API for desks, and its description at
// /issuer/v1/openapi.json. The listener must ask for client certificates.
func (i *Issuer) BackRoutes(mux *http.ServeMux) {
	config := huma.DefaultConfig("Sluier card issuer", "1")
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = APIPath+"/openapi", "", "", nil
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"desk": {Type: "mutualTLS", Description: "A certificate registered with 'sluier issuer desk add'."},
	}
	config.Transformers = []huma.Transformer{withoutInput}
	desk := humago.New(mux, config)
	desk.UseMiddleware(i.admit(desk))

	operation(i, desk, "apply", "/cards", "Record an application and its face-to-face check",
		func(ctx context.Context, by actor, in *applyRequest) (api.Card, error) {
			return i.apply(ctx, by, in.Body)
		})
	operation(i, desk, "search", "/search", "List a person's cards, oldest first",
		func(ctx context.Context, by actor, in *searchRequest) (cardList, error) {
			cards, err := i.search(ctx, by, in.Body.BSN)
			return cardList{cards}, err
		})
	operation(i, desk, "personalise", "/cards/{id}/personalise", "Make the card of an application, once",
		func(ctx context.Context, by actor, in *cardRequest) (Product, error) {
			return i.personalise(ctx, by, in.ID)
		})
	operation(i, desk, "step", "/cards/{id}/steps", "Change a card's status, or send its holder a letter",
		func(ctx context.Context, by actor, in *stepRequest) (api.Card, error) {
			return i.order(ctx, by, in.ID, in.Body.Step, staffSteps)
		})
}

// operation registers a POST. A search is one too, which keeps the BSN out of URLs.
func operation[In, Out any](i *Issuer, desk huma.API, id, path, summary string, run func(context.Context, actor, *In) (Out, error)) {
	huma.Register(desk, huma.Operation{
		OperationID: id, Method: http.MethodPost, Path: APIPath + path, Summary: summary, MaxBodyBytes: maxRequest,
		Security: []map[string][]string{{"desk": {}}},
		Errors:   []int{http.StatusForbidden, http.StatusNotFound, http.StatusConflict, http.StatusServiceUnavailable},
	}, func(ctx context.Context, in *In) (*struct{ Body Out }, error) {
		out, err := run(context.WithoutCancel(ctx), ctx.Value(deskKey{}).(actor), in)
		if err != nil {
			return nil, i.problem(err)
		}
		return &struct{ Body Out }{out}, nil
	})
}

// admit comes before the body is read.
func (i *Issuer) admit(desk huma.API) func(huma.Context, func(huma.Context)) {
	strangers := web.NewLimiter(0.1, 10, i.home.Now) // who must not be able to fill the log
	return func(ctx huma.Context, next func(huma.Context)) {
		r, _ := humago.Unwrap(ctx)
		visitor := api.VisitorOf(r)
		name, err := i.caller(r.Context(), r.TLS)
		if err == nil {
			next(huma.WithValue(ctx, deskKey{}, actor{name, visitor}))
			return
		}
		if strangers.Allow(visitor.Address) {
			err = i.refused(r.Context(), i.event(actor{visitor: visitor}, api.ActionLogin, "", "desk"), err)
		}
		problem := i.problem(err)
		_ = huma.WriteErr(desk, ctx, problem.GetStatus(), problem.Error()) // fails only if the client has left
	}
}

func (i *Issuer) problem(err error) huma.StatusError {
	switch {
	case errors.Is(err, errNoDesk):
		return huma.Error403Forbidden(err.Error())
	case errors.Is(err, api.ErrNotAllowed):
		return huma.Error409Conflict(err.Error())
	case errors.Is(err, api.ErrNotFound):
		return huma.Error404NotFound(err.Error())
	case errors.Is(err, api.ErrInvalid):
		return huma.Error422UnprocessableEntity(err.Error())
	}
	i.home.Log.Error("a desk's request failed", "error", err)
	return huma.Error503ServiceUnavailable("The issuer could not do this now. Try again later.")
}

// withoutInput keeps a complaint from quoting the request, which holds a BSN.
func withoutInput(_ huma.Context, _ string, body any) (any, error) {
	if problem, ok := body.(*huma.ErrorModel); ok {
		for n, detail := range problem.Errors {
			problem.Errors[n] = &huma.ErrorDetail{Message: detail.Message, Location: detail.Location}
		}
	}
	return body, nil
}

// Package appapi is the JSON API for apps, described at /accounts/app/v1/openapi.json.
// Package appauth has its messages, and package book its rules.
package appapi

import (
	"cmp"
	"context"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/protocol/appauth"
)

// Path is the prefix of every operation.
const Path = appauth.Path

const (
	maxBody = 16 << 10
	// From one address. A document check takes about sixty requests.
	requestsASecond = 200
	requestsAtOnce  = 1000
)

const description = `Every operation but challenge is signed with the app's P-256 key. The signature is over the SHA-256 of six parts,
each preceded by its length in four bytes, big-endian: "sluier-app-v1", the operation's id, app, challenge, pin and content.
A part that is absent has length 0. Bytes are in base64. The provider of a login is asked at the gateway: POST ` + appauth.ProviderPath + `.`

var statuses = map[refusal.Reason]int{
	refusal.BadRequest: http.StatusBadRequest,
	refusal.UnknownApp: http.StatusGone,
	refusal.TooOften:   http.StatusTooManyRequests,
	refusal.Busy:       http.StatusServiceUnavailable,
}

type server struct {
	huma.API
	home     *home.Home
	refusals refusal.Texts
}

type requestKey struct{}

// New returns the handler for everything under [Path].
func New(h *home.Home, b *book.Book, refusals refusal.Texts) http.Handler {
	config := huma.DefaultConfig("Sluier app", "1")
	config.Info.Description = description
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = Path+"openapi", "", "", nil
	config.Transformers = []huma.Transformer{withoutValues}
	mux := http.NewServeMux()
	s := server{humago.New(mux, config), h, refusals}
	s.UseMiddleware(func(ctx huma.Context, next func(huma.Context)) {
		r, _ := humago.Unwrap(ctx)
		next(huma.WithValue(ctx, requestKey{}, r))
	})

	serve(s, appauth.OpChallenge, "Get a challenge", "The body is an empty object.",
		func(context.Context, struct{}, api.Visitor) (c appauth.Challenge, err error) {
			c.Challenge, err = b.Challenge()
			return c, err
		})
	serve(s, appauth.OpRegister, "Add an app to an account",
		"Sets the PIN. Content: the public key, as an uncompressed point. An activation code is sent.", b.RegisterApp)
	signed(s, appauth.OpActivate, "Activate the app", "Content: the activation code.", b.ActivateApp)
	signed(s, appauth.OpStatus, "Ask where the app stands", "No content.", b.AppStatus)
	signed(s, appauth.OpApprove, "Approve a login or a change", "Takes the PIN. Content: the link in the QR code.", b.Approve)
	signed(s, appauth.OpDecline, "Decline a login or a change", "Content: the link in the QR code.", b.Decline)
	signed(s, appauth.OpChangePIN, "Change the PIN", "Takes the PIN. Content: the new one, masked in the same way.", b.ChangePIN)
	signed(s, appauth.OpBeginCheck, "Begin the check of an identity document", "Takes the PIN. Content: NI or NL-Rijbewijs.", b.BeginCheck)
	signed(s, appauth.OpContinueCheck, "Pass on the chip's response", "Content: the response APDU to the last command.", b.ContinueCheck)
	signed(s, appauth.OpRemove, "Deactivate the app", "No content.", b.RemoveApp)
	return web.NewLimiter(requestsASecond, requestsAtOnce, h.Now).Guard(mux)
}

func signed[Out any](s server, op appauth.Operation, summary, details string, do func(context.Context, book.AppRequest) (Out, error)) {
	serve(s, op, summary, details, func(ctx context.Context, r appauth.Request, visitor api.Visitor) (Out, error) {
		return do(ctx, book.AppRequest{Request: r, Visitor: visitor})
	})
}

func serve[In, Out any](s server, op appauth.Operation, summary, details string, do func(context.Context, In, api.Visitor) (Out, error)) {
	problem := s.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[appauth.Problem](), true, "")
	huma.Register(s.API, huma.Operation{
		OperationID: string(op), Method: http.MethodPost, Path: Path + string(op),
		Summary: summary, Description: details, MaxBodyBytes: maxBody,
		Responses: map[string]*huma.Response{"default": {
			Description: "A refusal or a failure", Content: map[string]*huma.MediaType{"application/json": {Schema: problem}},
		}},
	}, func(ctx context.Context, in *struct{ Body In }) (*struct{ Body Out }, error) {
		r := ctx.Value(requestKey{}).(*http.Request)
		// Hanging up must not cut a try off from its audit record.
		out, err := do(context.WithoutCancel(ctx), in.Body, api.VisitorOf(r))
		if err != nil {
			return nil, s.problem(r, err)
		}
		return &struct{ Body Out }{out}, nil
	})
}

func (s server) problem(r *http.Request, err error) *appauth.Problem {
	if reason := refusal.Of(err); reason != "" {
		language := pages.English
		if strings.HasPrefix(r.Header.Get("Accept-Language"), string(pages.Dutch)) {
			language = pages.Dutch
		}
		var detail string
		if detail, err = s.refusals.Explain(language, reason); err == nil {
			return &appauth.Problem{Status: cmp.Or(statuses[reason], http.StatusForbidden), Reason: string(reason), Detail: detail}
		}
	}
	s.home.Log.Error("the app's request failed", "route", r.Pattern, "error", err)
	return &appauth.Problem{Status: http.StatusServiceUnavailable, Detail: "Something went wrong on our side. Try again in a few minutes."}
}

// withoutValues keeps a malformed request, which may hold a password, out of its answer.
func withoutValues(_ huma.Context, _ string, body any) (any, error) {
	if problem, ok := body.(*huma.ErrorModel); ok {
		for _, detail := range problem.Errors {
			detail.Value = nil
		}
	}
	return body, nil
}

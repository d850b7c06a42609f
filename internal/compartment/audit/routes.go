package audit

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

const (
	maxBatch      = 1000
	maxBatchBytes = 4 << 20
	maxComplaints = 20

	// From one address, and in a burst five times as many.
	requestsPerSecond = 1000
	// Strangers must not be able to fill the log with their refusals.
	refusalsPerSecond = 0.1
	refusalsAtOnce    = 10
)

type writerKey struct{}

// BackRoutes mounts the API for outside applications, and its description at
// /audit/v1/openapi.json. The listener must ask for client certificates, and
// need not verify them.
func (l *Log) BackRoutes(mux *http.ServeMux) {
	routes := http.NewServeMux()
	huma.Register(humago.New(routes, apiConfig()), huma.Operation{
		OperationID: "append-events",
		Method:      http.MethodPost,
		Path:        "/audit/v1/events",
		Summary:     "Append a batch of events",
		Description: "All are recorded or none. The answer comes when they are on disk. Without an answer, send the same batch again.",
		Security:    []map[string][]string{{"writer": {}}},
		Errors: []int{
			http.StatusForbidden, http.StatusConflict, http.StatusRequestEntityTooLarge,
			http.StatusTooManyRequests, http.StatusServiceUnavailable,
		},
		MaxBodyBytes: maxBatchBytes,
		Middlewares:  huma.Middlewares{l.authenticate(web.NewLimiter(refusalsPerSecond, refusalsAtOnce, l.home.Now))},
	}, l.postEvents)
	mux.Handle("/audit/v1/", web.NewLimiter(requestsPerSecond, 5*requestsPerSecond, l.home.Now).Guard(routes))
}

func apiConfig() huma.Config {
	config := huma.DefaultConfig("Sluier audit log", "1")
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = "/audit/v1/openapi", "", "", nil
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"writer": {Type: "mutualTLS", Description: "A certificate registered with 'sluier audit writer add'."},
	}
	format := huma.Format{Marshal: huma.DefaultJSONFormat.Marshal, Unmarshal: unmarshalBatch}
	config.Formats = map[string]huma.Format{"application/json": format, "json": format}
	config.Transformers = []huma.Transformer{trimComplaints}
	return config
}

// unmarshalBatch counts the events before they take any memory: a body of
// empty ones would otherwise take a hundred times its size.
func unmarshalBatch(data []byte, into any) error {
	var outline struct{ Events []struct{} }
	if err := json.Unmarshal(data, &outline); errors.As(err, new(*json.UnmarshalTypeError)) {
		return errors.New(`the body must be an object whose "events" is a list of objects`)
	}
	if len(outline.Events) > maxBatch {
		return fmt.Errorf("a batch has at most %d events; split it", maxBatch)
	}
	return json.Unmarshal(data, into)
}

// trimComplaints keeps a refusal short, and the writer's data out of it.
func trimComplaints(_ huma.Context, _ string, body any) (any, error) {
	if problem, ok := body.(*huma.ErrorModel); ok {
		problem.Errors = problem.Errors[:min(len(problem.Errors), maxComplaints)]
		for _, detail := range problem.Errors {
			detail.Value = nil
		}
	}
	return body, nil
}

// authenticate comes before the body is read.
func (l *Log) authenticate(refusals *web.Limiter) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		r, w := humago.Unwrap(ctx)
		var chain []*x509.Certificate
		if r.TLS != nil {
			chain = r.TLS.PeerCertificates
		}
		writer, err := l.writerOf(r.Context(), chain)
		if err == nil {
			next(huma.WithValue(ctx, writerKey{}, writer))
			return
		}
		if visitor := api.VisitorOf(r); errors.Is(err, api.ErrNotAllowed) && refusals.Allow(visitor.Address) {
			l.note(api.AuditEvent{Kind: api.KindIncident, Action: api.ActionCreate, Object: logObject, Reason: err.Error()}.From(visitor))
		}
		problem := l.problem(err)
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(problem.GetStatus())
		_ = json.NewEncoder(w).Encode(problem) // fails only if the client has left
	}
}

func (l *Log) postEvents(ctx context.Context, in *struct{ Body eventBatch }) (*struct{ Body receipt }, error) {
	r, err := l.ingest(ctx, ctx.Value(writerKey{}).(string), in.Body)
	if err != nil {
		return nil, l.problem(err)
	}
	return &struct{ Body receipt }{r}, nil
}

func (l *Log) problem(err error) huma.StatusError {
	switch {
	case errors.Is(err, api.ErrNotAllowed):
		return huma.Error403Forbidden(err.Error())
	case errors.Is(err, api.ErrExists):
		return huma.Error409Conflict(err.Error())
	case errors.Is(err, api.ErrInvalid):
		return huma.Error422UnprocessableEntity(err.Error())
	}
	l.home.Log.Error("a batch was not acknowledged", "error", err)
	return huma.Error503ServiceUnavailable("The log cannot write now. Keep the batch and send it again.")
}

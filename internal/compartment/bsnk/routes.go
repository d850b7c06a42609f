package bsnk

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"net/http"
	"reflect"
	"slices"
	"sync"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

// Path is where the services are, each under the name of its [Right]. Their
// description is at openapi.json.
const Path = "/bsnk/v1/"

const (
	maxBody = 16 << 10
	// Strangers must not be able to fill the audit log with their refusals.
	strangersPerSecond, strangersAtOnce = 0.1, 10
)

// BackRoutes mounts the API. The listener must ask for client certificates, and
// need not verify them.
func (s *Service) BackRoutes(mux *http.ServeMux) {
	routes := sync.OnceValue(s.routes) // most processes are never called
	limiter := web.NewLimiter(float64(s.config.Rate), 5*s.config.Rate, s.home.Now)
	mux.HandleFunc(Path, func(w http.ResponseWriter, r *http.Request) {
		if !limiter.Allow(web.Address(r)) {
			w.Header().Set("Retry-After", "1")
			writeFault(w, &fault{http.StatusTooManyRequests, temporarilyUnavailable, "too many calls from your address: slow down"})
			return
		}
		routes().ServeHTTP(w, r)
	})
}

func (s *Service) routes() *http.ServeMux {
	config := huma.DefaultConfig("Sluier polymorphic services", "1")
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = Path+"openapi", "", "", nil
	config.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"caller": {Type: "mutualTLS", Description: "A certificate registered with 'sluier bsnk allow'."},
	}
	config.Transformers = []huma.Transformer{asSyntaxError}
	mux := http.NewServeMux()
	d := desk{s, humago.New(mux, config), web.NewLimiter(strangersPerSecond, strangersAtOnce, s.home.Now)}
	offer(d, Activate, "Turn a BSN into a PIP of the caller's own", s.activate)
	offer(d, Direct, "Turn a BSN into a DEP for each recipient", s.direct)
	offer(d, Transform, "Turn one of the caller's PIPs into a VI or VP for each recipient", s.transform)
	offer(d, Keys, "Fetch the caller's own keys, in CMS envelopes", s.keys)
	offer(d, Status, "Tell the inspection register the status of a means", s.status)
	return mux
}

type desk struct {
	*Service
	api       huma.API
	strangers *web.Limiter
}

type clientKey struct{}

// offer registers a service. No answer leaves before the call is on record.
func offer[Request, Answer any](d desk, right Right, summary string, serve func(context.Context, client, Request) (Answer, error)) {
	schema := d.api.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[fault](), true, "")
	huma.Register(d.api, huma.Operation{
		OperationID: string(right), Method: http.MethodPost, Path: Path + string(right), Summary: summary,
		Security: []map[string][]string{{"caller": {}}},
		Responses: map[string]*huma.Response{
			"4XX": {Description: "Refused", Content: map[string]*huma.MediaType{problemJSON: {Schema: schema}}},
			"503": {Description: "Try again", Content: map[string]*huma.MediaType{problemJSON: {Schema: schema}}},
		},
		MaxBodyBytes: maxBody,
		Middlewares:  huma.Middlewares{d.authorise(right)},
	}, func(ctx context.Context, in *struct{ Body Request }) (*struct{ Body Answer }, error) {
		c := ctx.Value(clientKey{}).(client)
		ctx = context.WithoutCancel(ctx) // hanging up must not cut a call off from its record
		answer, err := serve(ctx, c, in.Body)
		if f := d.record(ctx, c, right, err); f != nil {
			return nil, f
		}
		return &struct{ Body Answer }{answer}, nil
	})
}

// authorise comes before the body is read.
func (d desk) authorise(right Right) func(huma.Context, func(huma.Context)) {
	return func(ctx huma.Context, next func(huma.Context)) {
		r, w := humago.Unwrap(ctx)
		var chain []*x509.Certificate
		if r.TLS != nil {
			chain = r.TLS.PeerCertificates
		}
		c, err := d.identify(r.Context(), chain)
		if err == nil && !slices.Contains(c.Rights, right) {
			err = refuse(authorizationError, "the caller does not have the right %q: ask the scheme's operator", right)
		}
		switch {
		case err == nil:
			next(huma.WithValue(ctx, clientKey{}, c))
		case c.OIN.IsZero() && !d.strangers.Allow(web.Address(r)):
			writeFault(w, d.faultOf(err))
		default:
			writeFault(w, d.record(r.Context(), c, right, err))
		}
	}
}

// record returns the fault that the call ends in, if any. The event names no
// recipient: a transformation is a login somewhere.
func (s *Service) record(ctx context.Context, c client, right Right, outcome error) (f *fault) {
	event := api.AuditEvent{
		Kind: api.KindTransaction, Application: s.home.Name, Action: api.ActionCreate, Object: "service:" + string(right), Outcome: api.Success,
	}
	if !c.OIN.IsZero() {
		event.Actor = "party:" + c.OIN.String()
	}
	if outcome != nil {
		f = s.faultOf(outcome)
		event.Outcome, event.Reason = api.Failure, string(f.Reason)
		if f.Reason == authorizationError {
			event.Kind = api.KindIncident
		}
	}
	if err := s.peers.Audit.Record(ctx, event); err != nil {
		s.home.Log.Error("a call was not recorded", "error", err)
		return refuse(temporarilyUnavailable, "the call cannot be recorded now: try again")
	}
	return f
}

func writeFault(w http.ResponseWriter, f *fault) {
	w.Header().Set("Content-Type", problemJSON)
	w.WriteHeader(f.Status)
	_ = json.NewEncoder(w).Encode(f) // fails only if the client has left
}

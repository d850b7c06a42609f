package eckid

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
)

// A stranger gets far fewer requests a second than the listener allows an
// address, since each of them is an audit record.
const (
	strangerRate  = 10
	strangerBurst = 100
)

// maxLargeRequests bounds the memory that batches take while they are read.
const maxLargeRequests = 4

type endpoint struct {
	*Service
	strangers *web.Limiter
	large     chan struct{}
}

// BackRoutes mounts the SOAP endpoint and its description.
func (s *Service) BackRoutes(mux *http.ServeMux) {
	e := &endpoint{s, web.NewLimiter(strangerRate, strangerBurst, s.home.Now), make(chan struct{}, maxLargeRequests)}
	// A SOAP client does not follow a redirect, and some add a slash.
	for _, path := range []string{eck.Path, eck.Path + "/{$}"} {
		mux.Handle("POST "+path, e)
		mux.HandleFunc("GET "+path, describe)
	}
}

func describe(w http.ResponseWriter, r *http.Request) {
	if !strings.EqualFold(strings.TrimSuffix(r.URL.RawQuery, "="), "wsdl") {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "This is a SOAP endpoint. POST to it, or add ?wsdl for its description.", http.StatusMethodNotAllowed)
		return
	}
	w.Header().Set("Content-Type", soap.ContentType)
	_ = eck.WSDL(w, "https://"+r.Host+eck.Path) // fails only if the client has left
}

func (e *endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, c := r.Context(), &call{visitor: api.VisitorOf(r), now: e.home.Now()}
	var refusal error
	if c.supplier, refusal = e.trust.supplier(r.TLS, c.now); refusal == nil {
		refusal = e.admitSupplier(ctx, c.supplier)
	}
	// A body that breaks off fails to parse, which is the right answer to it.
	body := http.MaxBytesReader(w, r.Body, eck.MaxMessage+1)
	head, _ := io.ReadAll(io.LimitReader(body, eck.HeaderSize))
	switch {
	case refusal == nil:
		c.Request, refusal = e.read(ctx, head, body, r.Header.Get("SOAPAction"))
	case e.strangers.Allow(c.visitor.Address):
		c.Request = &eck.Request{Header: eck.SalvageHeader(head)}
		_, _ = io.Copy(io.Discard, body) // or the client sees a broken connection instead of the fault
	default:
		http.Error(w, "Too many refused requests from your address. Try again in a moment.", http.StatusTooManyRequests)
		return
	}

	var message []byte
	status := http.StatusOK
	if answer, fault := e.answer(ctx, c, refusal); fault != nil {
		status, message = http.StatusInternalServerError, fault.Marshal(c.Header)
	} else {
		message = answer.Marshal(c.Header)
	}
	w.Header().Set("Content-Type", soap.ContentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(message)))
	w.WriteHeader(status)
	_, _ = w.Write(message)
}

func (e *endpoint) read(ctx context.Context, data []byte, rest io.Reader, soapAction string) (*eck.Request, error) {
	if len(data) == eck.HeaderSize {
		select {
		case e.large <- struct{}{}:
			defer func() { <-e.large }()
		case <-ctx.Done():
			return &eck.Request{Header: eck.SalvageHeader(data)}, eck.InvalidRequest.Faultf("the request was broken off")
		}
		data, _ = io.ReadAll(io.MultiReader(bytes.NewReader(data), rest))
	}
	request, err := eck.ParseRequest(data)
	// WS-Addressing 1.0 SOAP Binding, 4.2.
	if action := strings.Trim(soapAction, `"`); err == nil && action != "" && action != request.Operation.Action() {
		err = eck.InvalidRequest.Faultf("the SOAPAction differs from the Action; send the same, or an empty one")
	}
	return request, err
}

package wire

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
)

const (
	pathPrefix = "/v1/"
	maxMessage = 4 << 20  // a provider's metadata is the largest
	maxResult  = 64 << 20 // the catalogue, or a part of an audit export
)

// The statuses of an answer, besides 200. Only after the last two has the method run.
const (
	statusNoMethod  = http.StatusForbidden
	statusNoMessage = http.StatusUnprocessableEntity
	statusMalformed = http.StatusBadRequest
	statusNotOpen   = http.StatusServiceUnavailable
	statusRefused   = http.StatusConflict
	statusFailed    = http.StatusInternalServerError
)

// ServeHTTP answers calls that come through [Node.Secure].
func (n *Node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.TLS == nil || len(r.TLS.VerifiedChains) == 0 || n.meant(r.TLS.ServerName) == nil {
		w.WriteHeader(http.StatusMisdirectedRequest)
		return
	}
	host := n.meant(r.TLS.ServerName)
	status, answer := host.answer(r)
	body, err := json.Marshal(answer)
	if err != nil {
		host.log.Error("an answer could not be written", "type", fmt.Sprintf("%T", answer))
		status, body = statusFailed, []byte("{}")
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body) // the caller notices
}

func (m *member) answer(r *http.Request) (status int, answer any) {
	ctx := r.Context()
	name, prefixed := strings.CutPrefix(r.URL.Path, pathPrefix)
	e := endpoints[name]
	if !prefixed || e == nil || r.Method != http.MethodPost {
		e = &endpoint{name: "unknown"}
	}
	forbid := func(status int, caller Compartment, why string) (int, any) {
		return status, fault{Text: m.forbid(ctx, caller, e.name, why).Error()}
	}
	caller, known := holder(r.TLS.PeerCertificates[0])
	if !known {
		return forbid(statusNoMethod, "unknown", noCompartment)
	}
	if e.host != m.name || !grants[caller].name(e) {
		return forbid(statusNoMethod, caller, noMethod)
	}
	body, err := readAll(r.Body, r.ContentLength, maxMessage)
	if err != nil {
		return statusMalformed, fault{Text: "the message " + err.Error()}
	}
	message, err := e.decode(body)
	if err != nil { // which may quote the message
		return statusMalformed, fault{Text: "the message does not fit the method: check that both run the same version"}
	}
	if !grants[caller].cover(e, message) {
		return forbid(statusNoMessage, caller, noMessage)
	}
	return m.run(ctx, e, message)
}

func (m *member) run(ctx context.Context, e *endpoint, message any) (status int, answer any) {
	services := m.services.Load()
	if services == nil {
		return statusNotOpen, fault{}
	}
	limited, cancel := context.WithTimeout(ctx, e.timeout())
	defer cancel()
	result, err := e.run(limited, services, message)
	switch {
	case err == nil:
		return http.StatusOK, result
	case errors.As(err, new(api.Error)):
		return statusRefused, fault{Text: err.Error(), Refusals: refusalsIn(err), Causes: causesOf(err)}
	case ctx.Err() == nil:
		m.log.Error("a call failed", "method", e.name, "error", err)
	}
	return statusFailed, fault{Causes: causesOf(err)}
}

// holder names the compartment that a verified certificate is for.
func holder(c *x509.Certificate) (Compartment, bool) {
	if len(c.DNSNames) != 1 || c.Subject.CommonName != c.DNSNames[0] {
		return "", false
	}
	return named(c.DNSNames[0])
}

// readAll refuses a body that says it is too large without reading it.
func readAll(r io.Reader, announced, limit int64) (body []byte, err error) {
	if announced <= limit {
		if body, err = io.ReadAll(io.LimitReader(r, limit+1)); err != nil {
			return nil, fmt.Errorf("was cut short: %w", err)
		}
	}
	if max(announced, int64(len(body))) > limit {
		return nil, fmt.Errorf("is over the limit of %d MiB", limit>>20)
	}
	return body, nil
}

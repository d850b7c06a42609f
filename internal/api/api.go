// Package api holds, for each compartment, the interface through which the
// others call it, and the messages of those calls.
//
// Compartments know each other by these interfaces alone. So that one can be
// a remote client as well as the compartment itself, every method takes a
// context and one message, every message marshals as JSON, and a refusal that
// the caller can act on is an [Error]. Any other error means that the
// compartment failed, and the caller fails closed.
package api

import (
	"net/http"
	"net/netip"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/web"
)

// An Error is a refusal. Compare it with [errors.Is]; wrap it to add detail.
type Error string

func (e Error) Error() string { return string(e) }

// Refusals that any compartment may give.
const (
	ErrInvalid    Error = "invalid request"
	ErrNotFound   Error = "not found"
	ErrNotAllowed Error = "not allowed"
	ErrExists     Error = "already exists"
)

const maxUserAgent = 256

// A Visitor is where a browser's request came from. The address is personal
// data, and is stored only sealed.
type Visitor struct {
	Address   netip.Addr `json:"address,omitzero"`
	UserAgent string     `json:"user_agent,omitempty"`
}

// VisitorOf describes the sender of r.
func VisitorOf(r *http.Request) Visitor {
	agent := r.UserAgent()
	return Visitor{web.Address(r), strings.ToValidUTF8(agent[:min(len(agent), maxUserAgent)], "")}
}

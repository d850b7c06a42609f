package wire

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/sluier-eid/sluier/internal/api"
)

// A Node is the compartments of one process.
type Node struct {
	members map[Compartment]*member
}

type member struct {
	node     *Node
	name     Compartment
	log      *slog.Logger
	services atomic.Pointer[Services]
	network  atomic.Pointer[network]
}

// NewNode returns the node of a process that runs these compartments.
func NewNode(log *slog.Logger, here ...Compartment) *Node {
	n := &Node{map[Compartment]*member{}}
	for _, name := range here {
		n.members[name] = &member{node: n, name: name, log: log.With("compartment", string(name))}
	}
	return n
}

// Runs reports whether a compartment is in this process.
func (n *Node) Runs(c Compartment) bool { return n.members[c] != nil }

// Peers returns every service as caller, which runs here, may use it. A service
// need not be open, or reachable, until it is called.
func (n *Node) Peers(caller Compartment) Services {
	peers := clients(n.members[caller])
	if !n.Runs(Audit) {
		peers.Audit = identified{peers.Audit}
	}
	return peers
}

// Offer starts answering calls to host, which runs here. It must give every
// service that is tagged with its name.
func (n *Node) Offer(host Compartment, services Services) { n.members[host].services.Store(&services) }

// Why a call is forbidden.
const (
	noCompartment = "the certificate is not a compartment's"
	noMethod      = "the caller may not call this method"
	noMessage     = "the caller may not call this method for that party or means"
)

func whyNot(caller Compartment, e *endpoint) string {
	if grants[caller].name(e) {
		return noMessage
	}
	return noMethod
}

// forbid records a call that the table does not grant, and returns its error.
func (m *member) forbid(ctx context.Context, caller Compartment, method, why string) error {
	m.log.Warn("a call was forbidden", "caller", caller, "method", method, "reason", why)
	err := m.node.Peers(m.name).Audit.Record(context.WithoutCancel(ctx), api.AuditEvent{
		Kind: api.KindIncident, Application: string(m.name), Actor: "compartment:" + string(caller),
		Action: api.ActionRead, Object: "call:" + method, Outcome: api.Failure, Reason: why,
	})
	if err != nil {
		m.log.Error("a forbidden call could not be audited", "error", err)
	}
	return forbidden(caller, method)
}

var (
	// ErrForbidden is a call that the table does not grant. It is no [api.Error]:
	// it says nothing about the message, which an outbox must therefore keep.
	ErrForbidden = errors.New("forbidden between compartments")
	// ErrUnavailable is a call without an answer. It may have had its effect.
	ErrUnavailable = errors.New("does not answer")

	errNotOpen = errors.New("it is still starting")
)

func forbidden(caller Compartment, method string) error {
	return fmt.Errorf("this call of %s to %s is %w: see the audit log", caller, method, ErrForbidden)
}

func unavailable(host Compartment, cause error) error {
	return fmt.Errorf("%s %w: %w", host, ErrUnavailable, cause)
}

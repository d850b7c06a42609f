// Package apitest holds stand-ins for compartments, for testing one
// compartment without the others.
package apitest

import (
	"context"
	"slices"
	"sync"

	"github.com/sluier-eid/sluier/internal/api"
)

// Audit is an [api.Audit] that remembers its events.
type Audit struct {
	mu     sync.Mutex
	events []api.AuditEvent
	err    error
}

// Record implements [api.Audit].
func (a *Audit) Record(_ context.Context, event api.AuditEvent) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.err == nil {
		a.events = append(a.events, event)
	}
	return a.err
}

// Fail makes Record return err from now on; nil mends it.
func (a *Audit) Fail(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.err = err
}

// Events returns what was recorded, oldest first.
func (a *Audit) Events() []api.AuditEvent {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.events)
}

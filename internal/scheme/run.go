package scheme

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/web"
)

// Run serves a prepared scheme until ctx ends, unless it has [Scheme.Dangers].
// It waits for the peers and databases that opening needs, and calls ready
// once every port is open. The caller closes the scheme.
func (s *Scheme) Run(ctx context.Context, ready func()) error {
	if dangers := s.Dangers(); len(dangers) > 0 {
		return fmt.Errorf("refusing to serve:\n%w", errors.Join(dangers...))
	}
	stopMonitor, err := s.serveMonitor()
	if err != nil {
		return err
	}
	defer stopMonitor()
	calls, err := s.listenForCalls()
	if err != nil {
		return err
	}
	// Calls are taken first, since another process may need one compartment
	// before the next can open here. They end last, after the logins under way.
	group, running := errgroup.WithContext(ctx)
	answering, stop := context.WithCancel(context.WithoutCancel(ctx))
	for _, listener := range calls {
		group.Go(func() error { return web.Serve(answering, s.node.Secure(listener), s.guardedCalls(), s.Log) })
	}
	group.Go(func() error {
		defer stop()
		ports, err := s.start(running)
		if err != nil && ctx.Err() == nil {
			return err
		}
		if err == nil {
			ready()
			return s.serve(running, ports)
		}
		return nil
	})
	return group.Wait()
}

func (s *Scheme) start(ctx context.Context) ([]port, error) {
	if err := s.open(ctx, s.patiently); err != nil {
		return nil, err
	}
	err := s.patiently(ctx, func() error {
		return s.Record(ctx, api.AuditEvent{
			Kind: api.KindTechnicalManagement, Actor: Operator(), Action: api.ActionUpdate,
			Object: "serve", Content: "started: " + List(s.Here), Outcome: api.Success,
		})
	})
	if err != nil {
		return nil, err
	}
	s.followCalls()
	return s.listen()
}

const (
	firstWait   = 100 * time.Millisecond
	longestWait = 2 * time.Second
)

// patiently repeats a step for as long as it fails for want of a peer or a database.
func (s *Scheme) patiently(ctx context.Context, step func() error) error {
	var said string
	for wait := firstWait; ; wait = min(2*wait, longestWait) {
		err := step()
		if !errors.Is(err, wire.ErrUnavailable) && !errors.Is(err, store.ErrUnavailable) || ctx.Err() != nil {
			return err
		}
		if err.Error() != said {
			said = err.Error()
			s.Log.Info("waiting", "for", said)
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return err
		}
	}
}

// listening are the compartments whose addresses the process takes. It answers
// for all its compartments at each, so one that runs them all needs only the gateway's.
func (s *Scheme) listening() []part {
	if len(s.Here) == len(parts) {
		return partsOf([]wire.Compartment{wire.Gateway})
	}
	return partsOf(s.Here)
}

func (s *Scheme) listenForCalls() ([]net.Listener, error) {
	var b binder
	if len(s.Here) < len(parts) {
		for _, c := range s.Here {
			b.bind(c, "calls", s.Own[c].Calls.Listen)
		}
	}
	return b.listeners, b.outcome()
}

func (s *Scheme) listen() ([]port, error) {
	var b binder
	var ports []port
	for _, p := range s.listening() {
		own := s.Own[p.name]
		follow := func(at Port) shown {
			certificate, err := s.followPort(p.name, at)
			b.err = errors.Join(b.err, err)
			return certificate
		}
		if listener := b.bind(p.name, "pages", own.Pages.Listen); listener != nil {
			var certificate shown
			if own.pagesOverTLS() {
				certificate = follow(own.Pages.Port)
			}
			ports = append(ports, s.frontPort(listener, certificate, own.Pages.Proxies))
		}
		if listener := b.bind(p.name, "backchannel", own.Backchannel.Listen); listener != nil {
			ports = append(ports, s.backPort(listener, follow(own.Backchannel)))
		}
	}
	return ports, b.outcome()
}

// A binder takes addresses, which compartments in one process may share.
type binder struct {
	taken     []string
	listeners []net.Listener
	err       error
}

// bind returns nil for an address that is empty, is already taken or cannot be.
func (b *binder) bind(c wire.Compartment, section, address string) net.Listener {
	if address == "" || slices.Contains(b.taken, section+address) {
		return nil
	}
	listener, err := web.Listen(address)
	if err != nil {
		b.err = errors.Join(b.err, fmt.Errorf("%s: %w; stop what has that port, or change %s.listen", c, err, section))
		return nil
	}
	b.taken, b.listeners = append(b.taken, section+address), append(b.listeners, listener)
	return listener
}

// outcome lets go of all addresses unless all went well.
func (b *binder) outcome() error {
	for _, listener := range b.listeners {
		if b.err != nil {
			_ = listener.Close() // nothing has been accepted
		}
	}
	return b.err
}

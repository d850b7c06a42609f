package scheme

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/platform/monitor"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/protocol/oidc"
)

// ProcessSettings are the sections that hold for a whole process. Of the
// compartments that share one, only one needs to have them.
type ProcessSettings struct {
	Limits  web.Limits     `koanf:"limits"`
	Monitor monitor.Config `koanf:"monitor"`
}

// operations is what a process has for staying up, and for being watched.
type operations struct {
	Monitor *monitor.Monitor

	process ProcessSettings
	gate    *web.Gate
	refuse  web.Refusal
}

// entrances are the routes at which a login begins.
func entrances() (patterns []string) {
	const request = "/request_authentication"
	for _, path := range []string{
		gateway.SAML3Path + request, gateway.SAML4Path + request, gateway.SAML4EntrancePath + request, gateway.OIDCPath + oidc.AuthorizePath,
	} {
		patterns = append(patterns, "GET "+path, "POST "+path)
	}
	return patterns
}

func (s *Scheme) prepareOperations() (err error) {
	for _, c := range s.Here {
		own := s.Own[c].ProcessSettings
		if err := errors.Join(own.Limits.Check(), own.Monitor.Check()); err != nil {
			return fmt.Errorf("%s: %w", SettingsFile(s.Dir, c), err)
		}
	}
	// The gateway goes first: its ports are those of a process that runs all.
	for _, p := range append(s.listening(), partsOf(s.Here)...) {
		own := s.Own[p.name].ProcessSettings
		s.process = ProcessSettings{cmp.Or(s.process.Limits, own.Limits), cmp.Or(s.process.Monitor, own.Monitor)}
	}
	s.gate = web.NewGate(s.process.Limits, time.Now)
	s.Monitor = monitor.New(s.gate.Working)
	s.refuse, err = s.Site.Refusal(s.Log)
	return err
}

func (s *Scheme) guardedFront() http.Handler {
	return s.gate.Pages(s.Front, entrances(), s.refuse, s.Monitor.Observer("pages"))
}

func (s *Scheme) guardedBack() http.Handler {
	return s.gate.Backchannel(s.Back, s.Monitor.Observer("backchannel"))
}

func (s *Scheme) guardedCalls() http.Handler {
	return s.gate.Calls(s.node, s.Monitor.Observer("calls"))
}

// serveMonitor answers from before the first store opens until stop is called.
func (s *Scheme) serveMonitor() (stop func(), err error) {
	if s.process.Monitor.Listen == "" {
		return func() {}, nil
	}
	listener, err := web.Listen(s.process.Monitor.Listen)
	if err != nil {
		return nil, fmt.Errorf("%w; stop what has that port, or change monitor.listen", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := web.Serve(ctx, listener, s.Monitor.Handler(), s.Log); err != nil {
			s.Log.Error("the monitor's listener failed", "error", err)
		}
	}()
	return func() { cancel(); <-done }, nil
}

// inService reports the process ready until ctx ends. The context that it
// returns lasts longer by the time to drain.
func (s *Scheme) inService(ctx context.Context) context.Context {
	s.Monitor.Open(s.homes)
	drained, stop := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() {
		s.Monitor.Drain()
		time.AfterFunc(s.process.Monitor.Drain, stop)
	})
	return drained
}

package scheme

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/platform/web"
)

// Listeners are where a scheme is served.
type Listeners struct {
	Front, Back net.Listener
	Certificate tls.Certificate // of the back channel
	// FrontCertificate is nil for plain HTTP: on loopback, or behind a proxy.
	FrontCertificate *tls.Certificate
}

// A port is a listener with what answers there.
type port struct {
	listener net.Listener
	handler  http.Handler
}

func (s *Scheme) frontPort(listener net.Listener, certificate shown, proxies web.Proxies) port {
	if certificate != nil {
		listener = tls.NewListener(listener, &tls.Config{GetCertificate: certificate, MinVersion: tls.VersionTLS12})
	}
	return port{listener, proxies.Unwrap(s.guardedFront())}
}

func (s *Scheme) backPort(listener net.Listener, certificate shown) port {
	return port{tls.NewListener(listener, &tls.Config{
		GetCertificate: certificate,
		MinVersion:     tls.VersionTLS12,
		// The handshake proves that a client has its certificate's key. Whose
		// certificate it is, each endpoint decides: metadata needs none.
		ClientAuth: tls.RequestClientCert,
	}), s.guardedBack()}
}

// Serve answers requests and runs the compartments' jobs until ctx ends. It is
// for a scheme that is open and has no settings for ports; others use [Scheme.Run].
func (s *Scheme) Serve(ctx context.Context, on Listeners) error {
	return s.serve(ctx, []port{s.frontPort(on.Front, always(on.FrontCertificate), nil), s.backPort(on.Back, always(&on.Certificate))})
}

func (s *Scheme) serve(ctx context.Context, ports []port) error {
	group, ctx := errgroup.WithContext(s.inService(ctx))
	for _, p := range ports {
		group.Go(func() error { return web.Serve(ctx, p.listener, p.handler, s.Log) })
	}
	for _, h := range s.homes {
		group.Go(func() error {
			h.Run(ctx)
			return nil
		})
	}
	<-ctx.Done() // a process may have no port and no job but to take calls
	return group.Wait()
}

package scheme

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/platform/web"
)

// One address gets this many requests a second on each listener. A login takes
// seven, and a provider's back channel or a test suite is one address.
const (
	requestRate  = 2500
	requestBurst = 5000
)

// Listeners are where a scheme is served.
type Listeners struct {
	Front, Back net.Listener
	Certificate tls.Certificate // of the back channel
	// FrontCertificate is nil for plain HTTP: on loopback, or behind a proxy.
	FrontCertificate *tls.Certificate
}

// Serve answers requests and runs the compartments' jobs until ctx ends.
func (s *Scheme) Serve(ctx context.Context, on Listeners) error {
	back := tls.NewListener(on.Back, &tls.Config{
		Certificates: []tls.Certificate{on.Certificate},
		MinVersion:   tls.VersionTLS12,
		// The handshake proves that a client has its certificate's key. Whose
		// certificate it is, each endpoint decides: metadata needs none.
		ClientAuth: tls.RequestClientCert,
	})
	if on.FrontCertificate != nil {
		on.Front = tls.NewListener(on.Front, &tls.Config{Certificates: []tls.Certificate{*on.FrontCertificate}, MinVersion: tls.VersionTLS12})
	}
	group, ctx := errgroup.WithContext(ctx)
	for listener, routes := range map[net.Listener]*http.ServeMux{on.Front: s.Front, back: s.Back} {
		limiter := web.NewLimiter(requestRate, requestBurst, time.Now)
		group.Go(func() error { return web.Serve(ctx, listener, limiter.Guard(routes), s.Log) })
	}
	for _, h := range s.homes {
		group.Go(func() error {
			h.Run(ctx)
			return nil
		})
	}
	return group.Wait()
}

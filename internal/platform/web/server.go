// Package web holds what every HTTP listener of the scheme has in common:
// time-outs, limits and protective headers.
//
// [Listen] shares out the connections, a [Gate] before the routes limits rates,
// bodies and load, and [Serve] runs the two until it is told to stop.
package web

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"time"
)

const (
	maxHeaderBytes = 64 << 10 // a signed SAML redirect with a full RelayState takes 10 KiB
	shutdownGrace  = 10 * time.Second
)

// Serve answers requests on listener until ctx ends, and then lets those under
// way finish.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:           protect(handler),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      60 * time.Second,
		IdleTimeout:       60 * time.Second,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          serverLog(log),
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if err := server.Shutdown(ctx); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return server.Close()
}

// protect sets the strictest headers; a page loosens what it must.
func protect(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Cache-Control", "no-store")
		h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		// A path names a login, which the next compartment must not learn.
		h.Set("Referrer-Policy", "strict-origin")
		next.ServeHTTP(w, r)
	})
}

// Address returns the address that a request came from.
func Address(r *http.Request) netip.Addr {
	peer, _ := netip.ParseAddrPort(r.RemoteAddr) // the zero Addr if it has none
	return peer.Addr().Unmap().WithZone("")
}

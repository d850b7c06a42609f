package scheme

import (
	"bytes"
	"context"
	"crypto/tls"
	"sync/atomic"
	"time"

	"github.com/sluier-eid/sluier/internal/api/wire"
)

// reloadEvery is how soon a running process uses a renewed certificate. If one
// cannot be read, the process goes on with the one that it has.
const reloadEvery = 10 * time.Second

// A shown gives a port its certificate at each handshake.
type shown func(*tls.ClientHelloInfo) (*tls.Certificate, error)

// always is nil for no certificate.
func always(certificate *tls.Certificate) shown {
	if certificate == nil {
		return nil
	}
	return func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate, nil }
}

// followPort shows the certificate that a compartment has for a port now.
func (s *Scheme) followPort(c wire.Compartment, at Port) (shown, error) {
	var present atomic.Pointer[tls.Certificate]
	reload := func(context.Context) error {
		certificate, err := s.shownAt(c, at)
		if err == nil {
			present.Store(&certificate)
		}
		return err
	}
	s.Home(string(c)).Every(reloadEvery, "reload a port's certificate", reload)
	return func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return present.Load(), nil }, reload(context.Background())
}

// followCalls reconnects when a certificate for calls, or the trust in one, has changed.
func (s *Scheme) followCalls() {
	var known atomic.Pointer[[]byte]
	s.homes[0].Every(reloadEvery, "reload the certificates for calls", func(context.Context) error {
		var kept []byte
		for _, c := range s.Here {
			for _, name := range []string{trustSecret, callsSecret} {
				text, err := s.homeOf(c).Vault.Get(name)
				if err != nil {
					return err
				}
				kept = append(kept, text...)
			}
		}
		if last := known.Load(); last != nil && bytes.Equal(*last, kept) {
			return nil
		}
		if err := s.Reconnect(); err != nil {
			return err
		}
		known.Store(&kept)
		return nil
	})
}

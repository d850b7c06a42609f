package sandbox

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/web"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// listen takes two ports in a row. Given port 0 it looks for a free pair.
func (b *Sandbox) listen() (err error) {
	address := func(port int) string { return net.JoinHostPort(b.config.Listen.String(), strconv.Itoa(port)) }
	for range 100 {
		var front net.Listener
		if front, err = web.Listen(address(b.config.Port)); err != nil {
			break
		}
		b.Port = front.Addr().(*net.TCPAddr).Port
		if b.listeners.Back, err = web.Listen(address(b.Port + 1)); err == nil {
			b.listeners.Front = front
			return nil
		}
		if _ = front.Close(); b.config.Port != 0 {
			break
		}
	}
	return fmt.Errorf("%w; a sandbox needs two ports in a row: choose others with --port", err)
}

// Warning says why the sandbox must be kept from strangers, if its settings
// suggest that more than this machine can reach it.
func (b *Sandbox) Warning() string {
	if b.config.Listen.IsLoopback() && web.IsLoopback(web.HostOf(b.URL)) {
		return ""
	}
	return "whoever can reach this sandbox can log in as anyone, register providers and read every message: keep it off the internet, and keep real data out of it"
}

func (b *Sandbox) secure(context.Context) (err error) {
	b.Authority, err = pki.Once(b.home.Vault, "authority", func() (pki.Credential, error) {
		return pki.NewAuthority(pki.Subject{Name: "Sluier sandbox CA", From: b.Now(), Lifetime: certificateLifetime})
	})
	if err != nil {
		return err
	}
	hosts := []string{"localhost", loopback.String(), b.config.local().String(), web.HostOf(b.URL), web.HostOf(b.BackchannelURL)}
	slices.Sort(hosts)
	// Made at each start, since some systems refuse one that lasts over 825 days.
	server, err := b.Authority.Issue(pki.Subject{
		Name: "Sluier sandbox", Hosts: slices.Compact(hosts), From: b.Now(), Lifetime: 800 * 24 * time.Hour,
	})
	if err != nil {
		return err
	}
	b.listeners.Certificate = server.TLS()
	if b.config.CertFile != "" {
		own, err := scheme.Port{CertFile: b.config.CertFile, KeyFile: b.config.KeyFile}.Certificate()
		if err != nil {
			return err
		}
		b.listeners.FrontCertificate = &own
	} else if b.config.HTTPS {
		b.listeners.FrontCertificate = &b.listeners.Certificate
	}
	b.Manifest.CACert, err = b.publish("ca.pem", b.Authority.CertificatePEM())
	return err
}

// inward sends every request to the sandbox's own back channel, which also has
// the metadata. Inside a container its public name may mean nothing.
func (b *Sandbox) inward(next http.RoundTripper) http.RoundTripper {
	return redirected{next, net.JoinHostPort(b.config.local().String(), strconv.Itoa(b.Port+1))}
}

type redirected struct {
	next    http.RoundTripper
	address string
}

func (t redirected) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "https", t.address
	return t.next.RoundTrip(r)
}

package cli

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"

	"github.com/sluier-eid/sluier/internal/sandbox"
)

// sandboxTransport trusts a sandbox's authority for that sandbox alone.
type sandboxTransport struct {
	origin string
	own    http.RoundTripper
}

func (t sandboxTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Scheme+"://"+r.URL.Host == t.origin {
		return t.own.RoundTrip(r)
	}
	return http.DefaultTransport.RoundTrip(r)
}

// towardsSandbox is the default transport, unless a sandbox runs in dir.
func towardsSandbox(dir string) http.RoundTripper {
	manifest, err := sandbox.ReadManifest(dir)
	if err != nil {
		return http.DefaultTransport
	}
	roots := x509.NewCertPool()
	if authority, err := os.ReadFile(manifest.CACert); err == nil { // or the handshake says what is wrong
		roots.AppendCertsFromPEM(authority)
	}
	return sandboxTransport{manifest.URL, &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}}}
}

package gateway

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
)

// call posts to an address in a provider's metadata, with the gateway's signing
// certificate as client certificate. The server may have a public certificate,
// or one of those in the metadata.
func (g *Gateway) call(ctx context.Context, to *connection, address, contentType string, body []byte) ([]byte, error) {
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	for _, c := range to.certificates() {
		roots.AddCert(c)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", contentType)
	// A transport follows no redirect, so it goes nowhere that the operator has not seen.
	transport := &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{
		RootCAs: roots, Certificates: []tls.Certificate{g.samlKey().TLS()}, MinVersion: tls.VersionTLS12,
	}}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusNoContent {
		return nil, fmt.Errorf("%s answered with status %d: answer with 200", address, response.StatusCode)
	}
	return io.ReadAll(io.LimitReader(response.Body, saml.MaxBodySize))
}

package pki

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"time"
)

// Client returns an HTTP client that trusts one authority and presents its
// own credential, if it is given one.
func Client(authority *x509.Certificate, own ...Credential) *http.Client {
	config := &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
	config.RootCAs.AddCert(authority)
	for _, c := range own {
		config.Certificates = append(config.Certificates, c.TLS())
	}
	return &http.Client{
		Timeout:   30 * time.Second,
		Transport: &http.Transport{TLSClientConfig: config, IdleConnTimeout: 30 * time.Second, MaxIdleConnsPerHost: 64},
	}
}

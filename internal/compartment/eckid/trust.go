package eckid

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

const (
	maxAnchorFile = 1 << 20
	maxVerified   = 1024
)

// trust verifies suppliers' certificates. It remembers a good one, because
// verifying a chain costs more than the rest of a request.
type trust struct {
	anchors *x509.CertPool

	mu       sync.Mutex
	verified map[[sha256.Size]byte]time.Time // until when
}

func loadTrust(files []string) (*trust, error) {
	// An empty pool trusts no one. A nil one would trust the system's roots.
	t := &trust{anchors: x509.NewCertPool(), verified: map[[sha256.Size]byte]time.Time{}}
	for _, file := range files {
		pem, err := text.ReadFile(file, maxAnchorFile)
		if err != nil {
			return nil, fmt.Errorf("client_cas: %w", err)
		}
		if !t.anchors.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("client_cas: %s holds no certificate; give it in PEM", file)
		}
	}
	return t, nil
}

// Trust adds an authority to those of [Config.ClientCAs]. Call it before serving.
func (s *Service) Trust(authority *x509.Certificate) { s.trust.anchors.AddCert(authority) }

// supplier returns the OIN of the certificate that a connection was made with.
func (t *trust) supplier(connection *tls.ConnectionState, now time.Time) (eck.OIN, error) {
	if connection == nil || len(connection.PeerCertificates) == 0 {
		return "", eck.NotAllowedCaller.Faultf("the connection has no client certificate; connect with the supplier's")
	}
	chain := connection.PeerCertificates
	if !t.verify(chain, now) {
		return "", eck.NotAllowedCaller.Faultf("the client certificate has expired or is not from an authority that this service trusts; send a valid one, with its intermediates")
	}
	oin, err := eck.ParseOIN(chain[0].Subject.SerialNumber)
	if err != nil {
		return "", eck.NotAllowedCaller.Faultf("the client certificate has no OIN in its subject's serialNumber; use one that has")
	}
	return oin, nil
}

func (t *trust) verify(chain []*x509.Certificate, now time.Time) bool {
	id := sha256.Sum256(chain[0].Raw)
	t.mu.Lock()
	until := t.verified[id]
	t.mu.Unlock()
	if now.Before(until) {
		return true
	}
	intermediates := x509.NewCertPool()
	for _, c := range chain[1:] {
		intermediates.AddCert(c)
	}
	paths, err := chain[0].Verify(x509.VerifyOptions{
		Roots: t.anchors, Intermediates: intermediates, CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	})
	if err != nil {
		return false
	}
	until = chain[0].NotAfter
	for _, c := range paths[0] {
		if c.NotAfter.Before(until) {
			until = c.NotAfter
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.verified) >= maxVerified {
		clear(t.verified)
	}
	t.verified[id] = until
	return true
}

package roster

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/compartment/office/refusal"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/text"
)

// A Fingerprint is the SHA-256 of a certificate, in hexadecimal.
type Fingerprint string

// A Certificate is what the roster keeps of a personal client certificate. It
// is pinned: two people vouch for it, so who issued it does not matter.
type Certificate struct {
	Fingerprint Fingerprint `json:"fingerprint"`
	Subject     string      `json:"subject"`
	NotBefore   time.Time   `json:"not_before"`
	NotAfter    time.Time   `json:"not_after"`
}

// Describe returns what the roster keeps of c.
func Describe(c *x509.Certificate) Certificate {
	subject := strings.ReplaceAll(c.Subject.String(), "\x00", "")
	return Certificate{Fingerprint(pki.Fingerprint(c)), subject, c.NotBefore, c.NotAfter}
}

// ReadCertificate is [pki.ReadCertificate] for a file that someone handed in.
func ReadCertificate(file []byte) (_ Certificate, der []byte, _ error) {
	if decoded, err := text.Decode(file); err == nil && bytes.Contains(decoded, []byte("PRIVATE KEY-----")) {
		return Certificate{}, nil, refusal.PrivateKey
	}
	c, err := pki.ReadCertificate(file)
	if err != nil {
		return Certificate{}, nil, refusal.NoCertificate
	}
	weak := false
	switch key := c.PublicKey.(type) {
	case *rsa.PublicKey:
		weak = key.N.BitLen() < 2048
	case *ecdsa.PublicKey:
		weak = key.Params().BitSize < 256
	}
	if weak {
		return Certificate{}, nil, refusal.WeakCertificate
	}
	return Describe(c), c.Raw, nil
}

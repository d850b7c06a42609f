package pki

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

// Fingerprint returns a certificate's SHA-256 in hexadecimal, by which it is pinned and shown.
func Fingerprint(c *x509.Certificate) string {
	sum := sha256.Sum256(c.Raw)
	return hex.EncodeToString(sum[:])
}

// ReadCertificate reads a file in PEM or DER. Of a chain it takes the first, the holder's.
func ReadCertificate(file []byte) (*x509.Certificate, error) {
	if decoded, err := text.Decode(file); err == nil {
		for block, rest := pem.Decode(bytes.TrimSpace(decoded)); block != nil; block, rest = pem.Decode(rest) {
			if strings.HasSuffix(block.Type, "CERTIFICATE") {
				return x509.ParseCertificate(block.Bytes)
			}
		}
	}
	return x509.ParseCertificate(file)
}

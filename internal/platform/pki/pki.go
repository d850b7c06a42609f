// Package pki makes the X.509 credentials that a scheme signs with and speaks
// TLS with. A credential is stored as one PEM text: certificate, then key.
package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// A Credential is a certificate with its private key.
type Credential struct {
	Certificate *x509.Certificate
	Key         crypto.Signer
}

// A Subject is who a new certificate is for, and for how long.
type Subject struct {
	Name     string
	OIN      string   // goes in the attribute serialNumber, as in PKIoverheid
	Hosts    []string // names and addresses, for a server
	From     time.Time
	Lifetime time.Duration
}

func (s Subject) template() *x509.Certificate {
	c := &x509.Certificate{
		Subject:               pkix.Name{CommonName: s.Name, SerialNumber: s.OIN},
		NotBefore:             s.From.Add(-time.Hour), // for a peer whose clock lags
		NotAfter:              s.From.Add(s.Lifetime),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
	}
	for _, host := range s.Hosts {
		if ip := net.ParseIP(host); ip != nil {
			c.IPAddresses = append(c.IPAddresses, ip)
		} else {
			c.DNSNames = append(c.DNSNames, host)
		}
	}
	if len(s.Hosts) > 0 {
		c.ExtKeyUsage = append(c.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	}
	return c
}

// SelfSigned returns an RSA-2048 credential, as SAML needs for signing and
// encryption. It also serves as a TLS client certificate.
func SelfSigned(s Subject) (Credential, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return Credential{}, err
	}
	template := s.template()
	template.KeyUsage |= x509.KeyUsageKeyEncipherment
	return Credential{template, key}.sign(template, key)
}

// NewAuthority returns the credential of a certificate authority, on P-256.
func NewAuthority(s Subject) (Credential, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return Credential{}, err
	}
	template := s.template()
	template.IsCA, template.MaxPathLenZero = true, true
	template.KeyUsage, template.ExtKeyUsage = x509.KeyUsageCertSign|x509.KeyUsageCRLSign, nil
	return Credential{template, key}.sign(template, key)
}

// Issue has the authority c make a TLS credential, on P-256.
func (c Credential) Issue(s Subject) (Credential, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return Credential{}, err
	}
	return c.sign(s.template(), key)
}

func (c Credential) sign(template *x509.Certificate, key crypto.Signer) (Credential, error) {
	der, err := x509.CreateCertificate(rand.Reader, template, c.Certificate, key.Public(), c.Key)
	if err != nil {
		return Credential{}, err
	}
	certificate, err := x509.ParseCertificate(der)
	return Credential{certificate, key}, err
}

// Once returns the credential of that name in v, which create makes the first time.
func Once(v vault.Vault, name string, create func() (Credential, error)) (Credential, error) {
	text, err := v.Once(name+".pem", func() ([]byte, error) {
		c, err := create()
		if err != nil {
			return nil, err
		}
		return c.PEM()
	})
	if err != nil {
		return Credential{}, err
	}
	c, err := Parse(text)
	if err != nil {
		return Credential{}, fmt.Errorf("the credential %s is damaged: %w", name, err)
	}
	return c, nil
}

// Keep replaces the credential of that name in v.
func Keep(v vault.Vault, name string, c Credential) error {
	text, err := c.PEM()
	if err != nil {
		return err
	}
	return v.Put(name+".pem", text)
}

// PEM returns the certificate and its key, as they are stored.
func (c Credential) PEM() ([]byte, error) {
	key, err := c.KeyPEM()
	return append(c.CertificatePEM(), key...), err
}

// Parse is the inverse of [Credential.PEM].
func Parse(text []byte) (Credential, error) {
	pair, err := tls.X509KeyPair(text, text)
	if err != nil {
		return Credential{}, err
	}
	return Credential{pair.Leaf, pair.PrivateKey.(crypto.Signer)}, nil
}

// TLS returns the credential as package tls takes it.
func (c Credential) TLS() tls.Certificate {
	return tls.Certificate{Certificate: [][]byte{c.Certificate.Raw}, PrivateKey: c.Key, Leaf: c.Certificate}
}

// CertificatePEM returns the certificate alone.
func (c Credential) CertificatePEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Certificate.Raw})
}

// KeyPEM returns the private key in PKCS #8.
func (c Credential) KeyPEM() ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(c.Key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

// Format prints the subject and keeps the key out.
func (c Credential) Format(f fmt.State, _ rune) {
	if c.Certificate != nil {
		fmt.Fprintf(f, "[credential of %s]", c.Certificate.Subject)
	}
}

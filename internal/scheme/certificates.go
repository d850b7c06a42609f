package scheme

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/platform/text"
)

// A compartment's secrets for TLS.
const (
	// trustSecret has the certificates of the scheme's authority: one, or two while it is replaced.
	trustSecret = "authority.crt"
	// callsSecret is the certificate and key by which other compartments know it.
	callsSecret = "calls.pem"
	// serverSecret is the certificate and key for its pages and back channel.
	serverSecret = "server.pem"
)

const maxPEM = 1 << 20

// Reconnect reads the certificates for calls between compartments from their
// vaults. It may be called while the scheme is served.
func (s *Scheme) Reconnect() error {
	for c, own := range s.Own {
		link, err := s.link(c)
		if err != nil {
			return fmt.Errorf("%s: %w", c, err)
		}
		for name, addresses := range own.Peers {
			link.Addresses[wire.Compartment(name)] = addresses
		}
		s.node.Connect(c, link)
	}
	return nil
}

func (s *Scheme) link(c wire.Compartment) (link wire.Link, err error) {
	link = wire.Link{Authorities: x509.NewCertPool(), Addresses: map[wire.Compartment][]string{}}
	trusted, err := s.homeOf(c).Vault.Get(trustSecret)
	if err != nil {
		return link, err
	}
	if !link.Authorities.AppendCertsFromPEM(trusted) {
		return link, fmt.Errorf("its %s holds no certificate: restore it from a backup", trustSecret)
	}
	link.Certificate, err = s.keptCertificate(c, callsSecret)
	return link, err
}

func (s *Scheme) keptCertificate(c wire.Compartment, secret string) (tls.Certificate, error) {
	both, err := s.homeOf(c).Vault.Get(secret)
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(both, both)
	if err != nil {
		return pair, fmt.Errorf("its %s is damaged: restore it from a backup: %w", secret, err)
	}
	return pair, nil
}

// shownAt returns the certificate that a compartment shows at one of its ports.
func (s *Scheme) shownAt(c wire.Compartment, port Port) (tls.Certificate, error) {
	if port.CertFile == "" {
		return s.keptCertificate(c, serverSecret)
	}
	return port.Certificate()
}

// Certificate reads the port's two files.
func (p Port) Certificate() (tls.Certificate, error) {
	certificate, certErr := text.ReadFile(string(p.CertFile), maxPEM)
	key, keyErr := text.ReadFile(string(p.KeyFile), maxPEM)
	if err := errors.Join(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return pair, fmt.Errorf("cert_file and key_file must hold a certificate and its unencrypted key, in PEM: %w", err)
	}
	return pair, nil
}

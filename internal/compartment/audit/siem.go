package audit

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

const maxPEM = 1 << 20

// SIEM says where records are forwarded, as ECS in syslog over TLS.
type SIEM struct {
	// Address is host:port, usually port 6514. Without it nothing is forwarded.
	// A new address gets the log from its beginning.
	Address string `koanf:"address"`
	// CAFile holds the authorities of the SIEM's certificate; by default the system's.
	CAFile string `koanf:"ca_file"`
	// CertFile and KeyFile are the log's client certificate, if the SIEM wants one.
	CertFile string `koanf:"cert_file"`
	KeyFile  string `koanf:"key_file"`
}

func (s SIEM) tlsConfig() (*tls.Config, error) {
	if _, _, err := net.SplitHostPort(s.Address); err != nil {
		return nil, errors.New("write its address as host:port, like siem.example:6514")
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if s.CAFile != "" {
		authorities, err := text.ReadFile(s.CAFile, maxPEM)
		if err != nil {
			return nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no certificate in PEM", s.CAFile)
		}
	}
	if s.CertFile == "" && s.KeyFile == "" {
		return config, nil
	}
	if s.CertFile == "" || s.KeyFile == "" {
		return nil, errors.New("give both cert_file and key_file, or neither")
	}
	certificate, certErr := text.ReadFile(s.CertFile, maxPEM)
	key, keyErr := text.ReadFile(s.KeyFile, maxPEM)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	config.Certificates = []tls.Certificate{pair}
	return config, err
}

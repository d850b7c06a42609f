// Package courier hands mail to an SMTP relay, and text messages to an HTTP gateway.
//
// It keeps nothing: compartments call it from their own outbox. A refusal that
// concerns one message wraps [outbox.ErrUndeliverable]. Anything that an operator
// can mend, such as a wrong password, is an ordinary error, so the message waits.
// No error holds an address, a number or a text, nor what a server said of them.
package courier

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/outbox"
)

// timeout is below the outbox's, so that an error can say which step stalled.
const timeout = 20 * time.Second

// Config names the two services. There are no default hosts: while one is not
// set, its messages wait.
type Config struct {
	Mail MailConfig `koanf:"mail"`
	SMS  SMSConfig  `koanf:"sms"`
}

// A Courier implements [api.Courier].
type Courier struct {
	*relay
	*gateway
}

// New checks the settings. It contacts no one.
func New(config Config) (c *Courier, err error) {
	c = new(Courier)
	if c.relay, err = newRelay(config.Mail); err != nil {
		return nil, fmt.Errorf("mail: %w", err)
	}
	if c.gateway, err = newGateway(config.SMS); err != nil {
		return nil, fmt.Errorf("sms: %w", err)
	}
	return c, nil
}

func undeliverable(format string, args ...any) error {
	return fmt.Errorf("%w: %s", outbox.ErrUndeliverable, fmt.Sprintf(format, args...))
}

func onLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return err == nil && address.IsLoopback() || strings.EqualFold(host, "localhost")
}

// trusting trusts the authorities in a PEM file, or else the system's.
func trusting(caFile, host string) (*tls.Config, error) {
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if caFile == "" {
		return config, nil
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
		return nil, errors.New("ca_file holds no certificate in PEM form")
	}
	return config, nil
}

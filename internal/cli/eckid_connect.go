package cli

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/platform/text"
	"github.com/sluier-eid/sluier/internal/sandbox"
)

const maxEckidSetting = 1 << 20

// An eckidConnection is how a supplier reaches the service for one school.
type eckidConnection struct{ sandbox, url, cert, key, ca, school, salt, chain, sector string }

func (c *eckidConnection) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&c.sandbox, "dir", "", "a sandbox's `folder`, which fills in the flags that say where and for whom")
	flags.StringVar(&c.url, "url", "", "the service's address")
	flags.StringVar(&c.cert, "cert", "", "PEM `file` with the supplier's certificate and its intermediates")
	flags.StringVar(&c.key, "key", "", "PEM `file` with its private key (default: the certificate's file)")
	flags.StringVar(&c.ca, "ca", "", "PEM `file` with the authority of the service's certificate (default: the system's)")
	flags.StringVar(&c.school, "school", "", "the school's BRIN or OIN")
	flags.StringVar(&c.salt, "salt", "", "the environment's salt, in base64")
	flags.StringVar(&c.sector, "sector", "", "po, vo, mbo or a sector's id")
	flags.StringVar(&c.chain, "chain", string(eckid.ChainECK), "the chain's id")
}

var eckidSectors = map[string]eckid.Sector{"po": eckid.SectorPO, "vo": eckid.SectorVO, "mbo": eckid.SectorMBO}

// complete fills in what a sandbox knows, and demands the rest.
func (c *eckidConnection) complete() error {
	if c.sandbox != "" {
		about, err := sandbox.ReadManifest(c.sandbox)
		if err != nil {
			return err
		}
		if c.cert == "" {
			c.cert, c.key = about.EckID.ClientCert, about.EckID.ClientKey
		}
		c.url, c.ca, c.school = cmp.Or(c.url, about.EckID.URL), cmp.Or(c.ca, about.CACert), cmp.Or(c.school, string(about.EckID.SchoolOIN))
		c.salt, c.sector = cmp.Or(c.salt, string(eckid.TestSalt)), cmp.Or(c.sector, "po")
	}
	if c.url == "" || c.cert == "" || c.school == "" || c.salt == "" || c.sector == "" {
		return usagef("give --url, --cert, --school, --salt and --sector, or --dir for a sandbox")
	}
	c.key, c.sector = cmp.Or(c.key, c.cert), cmp.Or(string(eckidSectors[strings.ToLower(c.sector)]), c.sector)
	salt, err := eckid.ParseSalt(c.salt)
	if c.salt = string(salt); err != nil {
		return usageError{err}
	}
	return nil
}

// open returns the client, and its private key in PKCS #8.
func (c *eckidConnection) open() (*eckid.Client, []byte, error) {
	cert, certErr := text.ReadFile(c.cert, maxEckidSetting)
	key, keyErr := text.ReadFile(c.key, maxEckidSetting)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return nil, nil, err
	}
	supplier, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, nil, fmt.Errorf("--cert and --key must be a certificate and its unencrypted key, in PEM: %w", err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{supplier}}
	if c.ca != "" {
		ca, err := text.ReadFile(c.ca, maxEckidSetting)
		if err != nil {
			return nil, nil, err
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(ca) {
			return nil, nil, fmt.Errorf("%s holds no certificate; give it in PEM", c.ca)
		}
	}
	client, err := eckid.NewClient(eckid.Config{URL: c.url, School: c.school, TLS: config})
	if err != nil {
		return nil, nil, usageError{err}
	}
	secret, err := x509.MarshalPKCS8PrivateKey(supplier.PrivateKey)
	return client, secret, err
}

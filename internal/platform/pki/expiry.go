package pki

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// Notice is how long before its end a certificate is due for renewal.
const Notice = 60 * 24 * time.Hour

// An Expiry is the end of something that will have to be renewed.
type Expiry struct {
	Name     string    `json:"name"`
	Subject  string    `json:"subject"`
	NotAfter time.Time `json:"not_after"`
}

// Due reports whether it has ended, or will within [Notice].
func (e Expiry) Due(now time.Time) bool { return e.NotAfter.Sub(now) < Notice }

// Expiries lists the certificates in a vault's files that end in .pem or .crt.
func Expiries(v vault.Vault) (found []Expiry, _ error) {
	names, err := v.Names()
	if err != nil {
		return nil, err
	}
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return filepath.Ext(name) != ".pem" && filepath.Ext(name) != ".crt" }) {
		text, err := v.Get(name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
			if block.Type != "CERTIFICATE" {
				continue
			}
			c, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, fmt.Errorf("the certificate in %s is damaged: %w", name, err)
			}
			found = append(found, Expiry{name, c.Subject.String(), c.NotAfter})
		}
	}
	return found, nil
}

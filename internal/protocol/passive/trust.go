package passive

import (
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"
)

// ErrUntrusted means that the signature is sound but its signer is foreign,
// expired or revoked.
var ErrUntrusted = errors.New("the document signer is not trusted")

// Trust is what a verifier knows of one issuer. Everything in it is public, and DER.
type Trust struct {
	Roots [][]byte `json:"roots"`           // CSCA certificates
	Links [][]byte `json:"links,omitempty"` // later CSCA keys, each signed by the one before
	CRLs  [][]byte `json:"crls,omitempty"`
}

// Verify returns the content of a SignedData from one of the issuer's document signers.
func (t Trust) Verify(der []byte, kind ContentType, now time.Time) ([]byte, error) {
	content, signer, err := Open(der, kind)
	if err != nil {
		return nil, err
	}
	if err := t.checkSigner(signer, now); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUntrusted, err)
	}
	return content, nil
}

func (t Trust) checkSigner(signer *x509.Certificate, now time.Time) error {
	if signer.IsCA || signer.KeyUsage&x509.KeyUsageDigitalSignature == 0 {
		return errors.New("its certificate is not for signing documents")
	}
	authorities, err := t.authorities()
	if err != nil {
		return err
	}
	// The pool is never nil, which would mean the system's roots.
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), CurrentTime: now, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}}
	for _, authority := range authorities {
		options.Roots.AddCert(authority)
	}
	if _, err := signer.Verify(options); err != nil {
		return err
	}
	for _, der := range t.CRLs {
		if err := checkCRL(der, authorities, signer, now); err != nil {
			return err
		}
	}
	return nil
}

// authorities returns the roots and the links that follow from them. A link
// makes a new trust anchor, not an intermediate CA (ICAO 9303-12, 6.1.1).
func (t Trust) authorities() ([]*x509.Certificate, error) {
	var trusted []*x509.Certificate
	for i, der := range slices.Concat(t.Roots, t.Links) {
		c, err := x509.ParseCertificate(der)
		if err != nil {
			return nil, fmt.Errorf("configured CSCA: %w", err)
		}
		if i < len(t.Roots) || slices.ContainsFunc(trusted, func(earlier *x509.Certificate) bool { return c.CheckSignatureFrom(earlier) == nil }) {
			trusted = append(trusted, c)
		}
	}
	return trusted, nil
}

// checkCRL accepts a list from any of the issuer's keys, because the newest
// revokes for all of them (ICAO 9303-12, 4.1.5).
func checkCRL(der []byte, authorities []*x509.Certificate, signer *x509.Certificate, now time.Time) error {
	list, err := x509.ParseRevocationList(der)
	switch {
	case err != nil:
		return fmt.Errorf("configured revocation list: %w", err)
	case !slices.ContainsFunc(authorities, func(c *x509.Certificate) bool { return list.CheckSignatureFrom(c) == nil }):
		return errors.New("a configured revocation list is not from this issuer")
	case now.After(list.NextUpdate):
		return errors.New("a configured revocation list is out of date; fetch the issuer's current one")
	}
	for _, entry := range list.RevokedCertificateEntries {
		if entry.SerialNumber.Cmp(signer.SerialNumber) == 0 {
			return errors.New("its certificate is revoked")
		}
	}
	return nil
}

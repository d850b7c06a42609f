package passive

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"io"
	"math/big"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// A document lives ten years, so a signer that is used for one year needs
// eleven, and a CSCA that is used for four needs fifteen.
const (
	documentYears = 10
	signerYears   = 11
	cscaYears     = 15

	clockSkew = time.Hour
)

// Holder is a certificate with its P-256 key.
type Holder struct {
	redacted.Value
	Certificate []byte `json:"certificate"` // DER
	Key         []byte `json:"key"`         // SEC 1, DER
}

func (h Holder) parse() (*x509.Certificate, *ecdsa.PrivateKey, error) {
	certificate, err := x509.ParseCertificate(h.Certificate)
	if err != nil {
		return nil, nil, err
	}
	key, err := x509.ParseECPrivateKey(h.Key)
	return certificate, key, err
}

// Hierarchy is one issuer's CSCA and current document signer, with their
// private keys. Store it again, and publish Trust, after every method that
// changes it.
type Hierarchy struct {
	redacted.Value
	Issuer string `json:"issuer"`
	CSCA   Holder `json:"csca"`
	Signer Holder `json:"signer"`
	Trust  Trust  `json:"trust"`
}

// NewHierarchy makes a CSCA and a document signer for the named issuer.
func NewHierarchy(rand io.Reader, issuer string, now time.Time) (*Hierarchy, error) {
	h := &Hierarchy{Issuer: issuer}
	if err := h.RenewCSCA(rand, now); err != nil {
		return nil, err
	}
	return h, nil
}

func (h *Hierarchy) template(role string, now time.Time, years int) *x509.Certificate {
	return &x509.Certificate{
		Subject:   pkix.Name{Country: []string{"NL"}, Organization: []string{h.Issuer}, CommonName: role},
		NotBefore: now.Add(-clockSkew),
		NotAfter:  now.AddDate(years, 0, 0),
		KeyUsage:  x509.KeyUsageDigitalSignature,
	}
}

// certify signs the template, with a random serial number.
func (h Holder) certify(rand io.Reader, template *x509.Certificate, public *ecdsa.PublicKey) ([]byte, error) {
	parent, key, err := h.parse()
	if err != nil {
		return nil, err
	}
	// Go leaves the identifier out when issuer and subject have one name, as in a link.
	linked := *template
	linked.AuthorityKeyId = parent.SubjectKeyId
	return x509.CreateCertificate(rand, &linked, parent, public, key)
}

func newKey(rand io.Reader) (*ecdsa.PrivateKey, []byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand)
	if err != nil {
		return nil, nil, err
	}
	der, err := x509.MarshalECPrivateKey(key)
	return key, der, err
}

// RenewCSCA replaces the CSCA's key, adds a link certificate for verifiers that
// know only an earlier one, and renews the document signer.
func (h *Hierarchy) RenewCSCA(rand io.Reader, now time.Time) error {
	template := h.template("CSCA", now, cscaYears)
	template.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign
	template.IsCA, template.BasicConstraintsValid, template.MaxPathLenZero = true, true, true
	key, keyDER, err := newKey(rand)
	if err != nil {
		return err
	}
	root, err := x509.CreateCertificate(rand, template, template, &key.PublicKey, key)
	if err != nil {
		return err
	}
	next := *h
	next.CSCA = Holder{Certificate: root, Key: keyDER}
	next.Trust.Roots = append(slices.Clone(h.Trust.Roots), root)
	if h.CSCA.Certificate != nil {
		link, err := h.CSCA.certify(rand, template, &key.PublicKey)
		if err != nil {
			return err
		}
		next.Trust.Links = append(slices.Clone(h.Trust.Links), link)
	}
	if err := next.RenewSigner(rand, now); err != nil {
		return err
	}
	// The list is signed again, so that it lasts as long as the new key.
	if len(h.Trust.CRLs) > 0 {
		if err := next.publishCRL(rand, now); err != nil {
			return err
		}
	}
	*h = next
	return nil
}

// RenewSigner replaces the document signer, and first the CSCA if that would
// end sooner. Documents that were signed before stay valid.
func (h *Hierarchy) RenewSigner(rand io.Reader, now time.Time) error {
	template := h.template("Document Signer", now, signerYears)
	csca, _, err := h.CSCA.parse()
	if err != nil {
		return err
	}
	if csca.NotAfter.Before(template.NotAfter) {
		return h.RenewCSCA(rand, now)
	}
	key, keyDER, err := newKey(rand)
	if err != nil {
		return err
	}
	certificate, err := h.CSCA.certify(rand, template, &key.PublicKey)
	if err == nil {
		h.Signer = Holder{Certificate: certificate, Key: keyDER}
	}
	return err
}

// SignerExpiry returns the end of the document signer's validity.
func (h *Hierarchy) SignerExpiry() (time.Time, error) {
	signer, _, err := h.Signer.parse()
	if err != nil {
		return time.Time{}, fmt.Errorf("document signer: %w", err)
	}
	return signer.NotAfter, nil
}

// SignerDue reports whether the signer would end before a ten-year document
// that is issued now, which is the time for [Hierarchy.RenewSigner].
func (h *Hierarchy) SignerDue(now time.Time) bool {
	expiry, err := h.SignerExpiry()
	return err != nil || expiry.Before(now.AddDate(documentYears, 0, 0))
}

// Revoke puts a document signer's certificate on the revocation list, which
// voids every document it signed. Renew the signer first if it is the current one.
func (h *Hierarchy) Revoke(rand io.Reader, certificate []byte, now time.Time) error {
	signer, err := x509.ParseCertificate(certificate)
	if err != nil {
		return err
	}
	return h.publishCRL(rand, now, x509.RevocationListEntry{SerialNumber: signer.SerialNumber, RevocationTime: now})
}

func (h *Hierarchy) publishCRL(rand io.Reader, now time.Time, entries ...x509.RevocationListEntry) error {
	csca, key, err := h.CSCA.parse()
	if err != nil {
		return err
	}
	number := big.NewInt(1)
	for _, der := range h.Trust.CRLs {
		earlier, err := x509.ParseRevocationList(der)
		if err != nil {
			return err
		}
		entries = append(entries, earlier.RevokedCertificateEntries...)
		number.Add(number, earlier.Number)
	}
	list, err := x509.CreateRevocationList(rand, &x509.RevocationList{Number: number, ThisUpdate: now, NextUpdate: csca.NotAfter, RevokedCertificateEntries: entries}, csca, key)
	if err == nil {
		h.Trust.CRLs = [][]byte{list}
	}
	return err
}

// Sign returns a SignedData by the current document signer.
func (h *Hierarchy) Sign(rand io.Reader, kind ContentType, content []byte) ([]byte, error) {
	signer, key, err := h.Signer.parse()
	if err != nil {
		return nil, fmt.Errorf("document signer: %w", err)
	}
	return sign(rand, signer, key, kind, content)
}

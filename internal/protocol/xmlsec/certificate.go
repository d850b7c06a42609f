package xmlsec

import (
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"time"

	"github.com/beevik/etree"
)

// The upper bound keeps the cost of one verification small.
const minRSABits, maxRSABits = 2048, 8192

// A Certificate is a party's RSA certificate with the KeyName that party gave
// it, which is opaque and may be empty. It can be stored as JSON.
type Certificate struct {
	KeyName string
	X509    *x509.Certificate
}

// ParseCertificate reads a DER certificate and refuses a key that is too weak.
func ParseCertificate(keyName string, der []byte) (Certificate, error) {
	parsed, err := x509.ParseCertificate(der)
	if err != nil {
		return Certificate{}, fmt.Errorf("the certificate cannot be read (%.120q): give the base64 between the BEGIN and END CERTIFICATE lines", err.Error())
	}
	c := Certificate{KeyName: keyName, X509: parsed}
	if _, err := c.publicKey(); err != nil {
		return Certificate{}, err
	}
	return c, nil
}

func (c Certificate) publicKey() (*rsa.PublicKey, error) {
	key, ok := c.X509.PublicKey.(*rsa.PublicKey)
	if !ok {
		return nil, fmt.Errorf("the certificate %v has an %v key: use RSA of %d bits or more", c, c.X509.PublicKeyAlgorithm, minRSABits)
	}
	if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
		return nil, fmt.Errorf("the certificate %v has an RSA key of %d bits: use %d to %d bits", c, bits, minRSABits, maxRSABits)
	}
	return key, nil
}

// CheckValidity says why the certificate cannot be used at now, if so.
func (c Certificate) CheckValidity(now time.Time) error {
	switch {
	case now.Before(c.X509.NotBefore):
		return fmt.Errorf("the certificate %v is not valid before %s: use a current one", c, c.X509.NotBefore.UTC().Format(time.RFC3339))
	case now.After(c.X509.NotAfter):
		return fmt.Errorf("the certificate %v expired on %s: register metadata with a new one", c, c.X509.NotAfter.UTC().Format(time.RFC3339))
	}
	return nil
}

// String names the certificate by subject and fingerprint.
func (c Certificate) String() string {
	return fmt.Sprintf("%.100q (SHA-256 %x)", c.X509.Subject.String(), sha256.Sum256(c.X509.Raw))
}

type storedCertificate struct {
	KeyName string `json:"key_name,omitempty"`
	DER     []byte `json:"der"`
}

// MarshalJSON writes the KeyName and the DER form.
func (c Certificate) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedCertificate{c.KeyName, c.X509.Raw})
}

// UnmarshalJSON is the inverse of MarshalJSON.
func (c *Certificate) UnmarshalJSON(data []byte) (err error) {
	var stored storedCertificate
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	*c, err = ParseCertificate(stored.KeyName, stored.DER)
	return err
}

// AddKeyInfo appends a ds:KeyInfo with the KeyName and the certificate.
func (c Certificate) AddKeyInfo(parent *etree.Element) {
	info := dsig.Add(parent, "KeyInfo")
	if c.KeyName != "" {
		dsig.AddText(info, "KeyName", c.KeyName)
	}
	dsig.AddText(dsig.Add(info, "X509Data"), "X509Certificate", base64.StdEncoding.EncodeToString(c.X509.Raw))
}

// ReadKeyInfo returns the certificate in parent's ds:KeyInfo. Of a chain it
// takes the first that is not a CA's, since the key's owner signs nothing
// with the others.
func ReadKeyInfo(parent *etree.Element) (Certificate, error) {
	var r Reader
	info := readKeyInfo(&r, r.One(parent, dsig, "KeyInfo"))
	if len(info.certificates) == 0 {
		r.Failf("KeyInfo has no X509Certificate: add the certificate itself")
	}
	if r.Err() != nil {
		return Certificate{}, r.Err()
	}
	der := info.certificates[0]
	for _, link := range info.certificates {
		if parsed, err := x509.ParseCertificate(link); err == nil && !parsed.IsCA {
			der = link
			break
		}
	}
	return ParseCertificate(info.name, der)
}

// A keyInfo is what a ds:KeyInfo claims.
type keyInfo struct {
	name         string
	certificates [][]byte
}

func readKeyInfo(r *Reader, el *etree.Element) keyInfo {
	var info keyInfo
	if names := dsig.Children(el, "KeyName"); len(names) > 0 {
		info.name = r.Text(names[0])
	}
	for _, data := range dsig.Children(el, "X509Data") {
		for _, certificate := range dsig.Children(data, "X509Certificate") {
			if der := r.base64(certificate); len(der) > 0 {
				info.certificates = append(info.certificates, der)
			}
		}
	}
	return info
}

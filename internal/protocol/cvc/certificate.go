// Package cvc holds card-verifiable certificates (BSI TR-03110-3, appendix C)
// for authentication terminals, with the extension that grants polymorphic data.
//
// A [Hierarchy] is the issuing side: a CVCA, its link certificates and a
// document verifier. It issues a [Credential], which is all that an eID server
// needs. A chip holds [Anchors] and walks a chain with [Anchors.Accept]. All
// three are plain values that marshal as JSON.
package cvc

import (
	"crypto"
	_ "crypto/sha256" // registers the hashes that Algorithm names
	_ "crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Role is the holder's place in the hierarchy: the top two bits of the CHAT.
type Role byte

// The roles.
const (
	Terminal Role = iota
	ForeignDV
	DomesticDV
	CVCA
)

// Rights say which polymorphic data a terminal may read.
type Rights byte

// The rights. PIP includes each of the others alone.
const (
	PP  Rights = 1
	PI  Rights = 2
	PIP        = PP | PI
)

// Include reports whether r grants all of wanted.
func (r Rights) Include(wanted Rights) bool { return r&wanted == wanted }

// Algorithm identifies ECDSA with one hash.
type Algorithm tlv.OID

const ecdsaWith Algorithm = "\x04\x00\x7F\x00\x07\x02\x02\x02\x02"

// SHA384 is id-TA-ECDSA-SHA-384, which the Dutch cards use.
const SHA384 = ecdsaWith + "\x04"

var hashes = map[Algorithm]crypto.Hash{ecdsaWith + "\x03": crypto.SHA256, SHA384: crypto.SHA384, ecdsaWith + "\x05": crypto.SHA512}

// Certificate is a CV certificate. Changing a field does not change the signed
// bytes; use the fields as a template for [Holder.Issue] instead.
type Certificate struct {
	Authority string // CAR: the name of the issuer
	Name      string // CHR
	Algorithm Algorithm
	PublicKey curve.Point
	Role      Role
	Rights    Rights
	HasRights bool      // whether the extension is present
	From      time.Time // first valid day, at midnight UTC
	Until     time.Time // last valid day

	domain    []byte // the curve's data objects, which only a CVCA has
	chat      []byte
	body      []byte
	signature []byte
}

// Day returns the day of t as certificates count it.
func Day(t time.Time) time.Time { return t.UTC().Truncate(24 * time.Hour) }

// ValidAt reports whether now falls on one of the valid days.
func (c *Certificate) ValidAt(now time.Time) bool {
	return !now.Before(c.From) && !Day(now).After(c.Until)
}

func (c *Certificate) digest(message []byte) ([]byte, error) {
	hash, known := hashes[c.Algorithm]
	if !known {
		return nil, fmt.Errorf("certificate %s has an algorithm that is not supported", c.Name)
	}
	h := hash.New()
	h.Write(message)
	return h.Sum(nil), nil
}

// Verifies reports whether the holder of c signed the message.
func (c *Certificate) Verifies(on curve.Curve, message, signature []byte) bool {
	digest, err := c.digest(message)
	return err == nil && on.Verify(c.PublicKey, digest, signature)
}

// CheckIssuer checks name, role, key and signature against the issuer. It does
// not look at dates.
func (c *Certificate) CheckIssuer(on curve.Curve, issuer *Certificate) error {
	switch {
	case c.Authority != issuer.Name:
		return fmt.Errorf("certificate %s is from %s, not from %s", c.Name, c.Authority, issuer.Name)
	case issuer.Role == Terminal || (issuer.Role == CVCA) == (c.Role == Terminal):
		return fmt.Errorf("%s may not issue a certificate with the role of %s", issuer.Name, c.Name)
	case c.domain != nil && !slices.Equal(c.domain, slices.Concat(domainObjects(on.Params()))):
		return fmt.Errorf("certificate %s is for another curve", c.Name)
	case !issuer.Verifies(on, c.body, c.signature):
		return fmt.Errorf("certificate %s has a wrong signature", c.Name)
	}
	return on.Check(c.PublicKey)
}

// Holder is a certificate with its private key.
type Holder struct {
	redacted.Value
	Certificate Certificate  `json:"certificate"`
	Key         curve.Scalar `json:"key"`
}

// Sign signs a message with the hash that the holder's certificate names.
func (h *Holder) Sign(on curve.Curve, rand io.Reader, message []byte) ([]byte, error) {
	digest, err := h.Certificate.digest(message)
	if err != nil {
		return nil, err
	}
	return on.Sign(rand, h.Key, digest)
}

// Issue signs a certificate with the fields of the template.
func (h *Holder) Issue(on curve.Curve, rand io.Reader, template Certificate) (Certificate, error) {
	template.Authority = h.Certificate.Name
	for _, day := range []time.Time{template.From, template.Until} {
		if day.Year() < 2000 || day.Year() > 2099 {
			return Certificate{}, errors.New("a CV certificate can only name days in 2000 to 2099")
		}
	}
	body := template.encodeBody(on.Params())
	signature, err := h.Sign(on, rand, body)
	if err != nil {
		return Certificate{}, err
	}
	return ParseContent(slices.Concat(body, tlv.Encode(tagSignature, signature)))
}

// MarshalText gives the certificate in base64.
func (c Certificate) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, c.Encode()), nil
}

// UnmarshalText reads what MarshalText wrote.
func (c *Certificate) UnmarshalText(text []byte) error {
	raw, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil {
		return fmt.Errorf("CV certificate: %w", err)
	}
	*c, err = Parse(raw)
	return err
}

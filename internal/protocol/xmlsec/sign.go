package xmlsec

import (
	"crypto"
	"crypto/rand"
	"crypto/sha1"
	_ "crypto/sha256" // for crypto.Hash.New
	_ "crypto/sha512" // likewise
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/beevik/etree"
)

var dsig = Namespace{"ds", "http://www.w3.org/2000/09/xmldsig#"}

// SignatureMethod is the algorithm that a Signer signs with.
const SignatureMethod = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"

const (
	digestSHA1         = "http://www.w3.org/2000/09/xmldsig#sha1"
	digestSHA256       = "http://www.w3.org/2001/04/xmlenc#sha256"
	exclusiveC14N      = "http://www.w3.org/2001/10/xml-exc-c14n#"
	envelopedSignature = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
)

// A Signer signs with one RSA key. It is safe for concurrent use.
type Signer struct {
	key         crypto.Signer
	certificate Certificate
}

// NewSigner pairs a key with its certificate. The KeyName is the SHA-1
// fingerprint in lower-case hexadecimal, as DigiD's is.
func NewSigner(key crypto.Signer, certificate *x509.Certificate) (*Signer, error) {
	fingerprint := sha1.Sum(certificate.Raw)
	c := Certificate{KeyName: hex.EncodeToString(fingerprint[:]), X509: certificate}
	public, err := c.publicKey()
	if err != nil {
		return nil, err
	}
	if !public.Equal(key.Public()) {
		return nil, fmt.Errorf("the private key does not belong to the certificate %v: give a matching pair", c)
	}
	return &Signer{key: key, certificate: c}, nil
}

// Certificate returns the certificate and KeyName to publish in metadata.
func (s *Signer) Certificate() Certificate { return s.certificate }

// Format prints the certificate's name for every verb, and never the key.
func (s *Signer) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "signer for %v", s.certificate) }

// SignBytes signs data with [SignatureMethod].
func (s *Signer) SignBytes(data []byte) ([]byte, error) {
	return s.key.Sign(rand.Reader, sum(crypto.SHA256, data), crypto.SHA256)
}

// Sign puts an enveloped signature in el: after its Issuer, or else first, which
// is where SAML's schemas want it. el needs an ID attribute. It is given the
// declarations that it inherits, and so stays valid wherever it is then placed.
func (s *Signer) Sign(el *etree.Element) error {
	id := Attr(el, "ID")
	if id == "" {
		return errors.New("an element without an ID cannot be signed")
	}
	declare(el, declarations(el.Parent()))
	content, err := canonicalize(el, "")
	if err != nil {
		return err
	}

	signature := dsig.New("Signature")
	info := dsig.New("SignedInfo")
	signature.AddChild(info)
	dsig.Add(info, "CanonicalizationMethod", "Algorithm", exclusiveC14N)
	dsig.Add(info, "SignatureMethod", "Algorithm", SignatureMethod)
	reference := dsig.Add(info, "Reference", "URI", "#"+id)
	transforms := dsig.Add(reference, "Transforms")
	dsig.Add(transforms, "Transform", "Algorithm", envelopedSignature)
	dsig.Add(transforms, "Transform", "Algorithm", exclusiveC14N)
	dsig.Add(reference, "DigestMethod", "Algorithm", digestSHA256)
	dsig.AddText(reference, "DigestValue", base64.StdEncoding.EncodeToString(sum(crypto.SHA256, content)))

	// SignedInfo is canonical as built: one namespace, at most one attribute each.
	value, err := s.SignBytes(appendElement(nil, info))
	if err != nil {
		return fmt.Errorf("signing %s: %w", el.Tag, err)
	}
	dsig.AddText(signature, "SignatureValue", base64.StdEncoding.EncodeToString(value))
	s.certificate.AddKeyInfo(signature)

	position := 0
	if children := el.ChildElements(); len(children) > 0 && children[0].Tag == "Issuer" {
		position = children[0].Index() + 1
	}
	el.InsertChildAt(position, signature)
	return nil
}

func sum(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

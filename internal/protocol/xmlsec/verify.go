package xmlsec

import (
	"bytes"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/beevik/etree"
)

var signatureMethods = map[string]crypto.Hash{
	"http://www.w3.org/2000/09/xmldsig#rsa-sha1": crypto.SHA1,
	SignatureMethod: crypto.SHA256,
	"http://www.w3.org/2001/04/xmldsig-more#rsa-sha384": crypto.SHA384,
	"http://www.w3.org/2001/04/xmldsig-more#rsa-sha512": crypto.SHA512,
}

var digestMethods = map[string]crypto.Hash{
	digestSHA1:   crypto.SHA1,
	digestSHA256: crypto.SHA256,
	"http://www.w3.org/2001/04/xmldsig-more#sha384": crypto.SHA384,
	"http://www.w3.org/2001/04/xmlenc#sha512":       crypto.SHA512,
}

// A Verifier checks the signatures of one party.
type Verifier struct {
	Certificates []Certificate // the party's registered signing certificates
	Now          time.Time     // when the certificate must be valid
	AllowSHA1    bool
}

// IsSigned reports whether el has a signature, good or bad, as a direct child.
func IsSigned(el *etree.Element) bool { return len(dsig.Children(el, "Signature")) > 0 }

// Verify checks el's enveloped signature. It returns a copy of el without parent
// or signature, so that no unsigned element can be reached from the result.
//
// The Reference is never looked up. It must name el, and el is what is hashed:
// this leaves signature wrapping nothing to work with.
func (v Verifier) Verify(el *etree.Element) (*etree.Element, error) {
	if !IsSigned(el) {
		return nil, fmt.Errorf("the %.60s is not signed: put an enveloped signature directly inside it", el.Tag)
	}
	s, err := readSignature(el)
	if err != nil {
		return nil, err
	}
	digestHash, err := v.hash(digestMethods, s.digestMethod, digestSHA256)
	if err != nil {
		return nil, err
	}
	candidates, err := v.selectKeys(s.keyInfo)
	if err != nil {
		return nil, err
	}
	signedInfo, err := canonicalize(s.signedInfo, s.signedInfoPrefixes)
	if err != nil {
		return nil, err
	}
	if err := v.verify(candidates, s.method, signedInfo, s.value); err != nil {
		return nil, err
	}

	verified := detach(el)
	verified.RemoveChildAt(s.position)
	content, err := canonicalize(verified, s.contentPrefixes)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(sum(digestHash, content), s.digest) {
		return nil, fmt.Errorf("the %.60s was changed after it was signed: sign last, and do not indent or edit it afterwards", el.Tag)
	}
	return verified, nil
}

// VerifyBytes checks a signature over data, made with the algorithm that the
// URI method names.
func (v Verifier) VerifyBytes(method string, data, signature []byte) error {
	return v.verify(v.Certificates, method, data, signature)
}

func (v Verifier) verify(candidates []Certificate, method string, data, signature []byte) error {
	hash, err := v.hash(signatureMethods, method, SignatureMethod)
	if err != nil {
		return err
	}
	digest := sum(hash, data)
	refusal := errors.New("the signature does not match a signing certificate in your metadata: it was made with another key, or what it covers was changed")
	for _, c := range candidates {
		key, err := c.publicKey()
		if err != nil || rsa.VerifyPKCS1v15(key, hash, digest, signature) != nil {
			continue
		}
		// A renewed certificate may hold the same key, so look further.
		if refusal = c.CheckValidity(v.Now); refusal == nil {
			return nil
		}
	}
	return refusal
}

func (v Verifier) hash(known map[string]crypto.Hash, uri, advised string) (crypto.Hash, error) {
	hash, ok := known[uri]
	if !ok {
		return 0, fmt.Errorf("the algorithm %.100q is not supported: use %s", uri, advised)
	}
	if hash == crypto.SHA1 && !v.AllowSHA1 {
		return 0, fmt.Errorf("the signature uses SHA-1, which is not allowed: use %s", advised)
	}
	return hash, nil
}

// selectKeys narrows the registered certificates to those that info points at.
func (v Verifier) selectKeys(info keyInfo) ([]Certificate, error) {
	var selected []Certificate
	for _, c := range v.Certificates {
		if info.selects(c) {
			selected = append(selected, c)
		}
	}
	switch {
	case len(selected) > 0:
		return selected, nil
	case len(info.certificates) > 0:
		name := "one that cannot be read"
		if parsed, err := x509.ParseCertificate(info.certificates[0]); err == nil {
			name = Certificate{X509: parsed}.String()
		}
		return nil, fmt.Errorf("signed with a certificate that is not in your metadata: %s; sign with a registered one, or register new metadata", name)
	case info.name != "":
		return nil, fmt.Errorf("signed with a KeyName that is not in your metadata: %.100q; use the name in your signing KeyDescriptor", info.name)
	}
	return nil, errors.New("no signing certificate is registered: add one to your metadata")
}

func (info keyInfo) selects(c Certificate) bool {
	if len(info.certificates) > 0 {
		return slices.ContainsFunc(info.certificates, func(der []byte) bool { return bytes.Equal(der, c.X509.Raw) })
	}
	return info.name == "" || c.KeyName == "" || info.name == c.KeyName
}

// A signature is a ds:Signature in the profile of SAML core 5.4.
type signature struct {
	position                            int // among its parent's children
	signedInfo                          *etree.Element
	signedInfoPrefixes, contentPrefixes string
	method, digestMethod                string
	value, digest                       []byte
	keyInfo                             keyInfo
}

func readSignature(parent *etree.Element) (signature, error) {
	var r Reader
	el := r.One(parent, dsig, "Signature")
	info := r.One(el, dsig, "SignedInfo")
	reference := r.One(info, dsig, "Reference")
	transforms := dsig.Children(r.One(reference, dsig, "Transforms"), "Transform")
	if r.Err() != nil {
		return signature{}, r.Err()
	}
	id, uri := Attr(parent, "ID"), Attr(reference, "URI")
	wholeDocument := uri == "" && parent.Parent() == nil
	if !wholeDocument && (id == "" || uri != "#"+id) {
		return signature{}, fmt.Errorf("the signature refers to %.60q, not to the %.60s it is in: the Reference URI must be # and that element's ID", uri, parent.Tag)
	}
	if len(transforms) != 2 || Attr(transforms[0], "Algorithm") != envelopedSignature {
		return signature{}, fmt.Errorf("the signature must have two transforms: %s, then %s", envelopedSignature, exclusiveC14N)
	}
	s := signature{
		position:           el.Index(),
		signedInfo:         info,
		signedInfoPrefixes: readCanonicalization(&r, r.One(info, dsig, "CanonicalizationMethod")),
		contentPrefixes:    readCanonicalization(&r, transforms[1]),
		method:             Attr(r.One(info, dsig, "SignatureMethod"), "Algorithm"),
		digestMethod:       Attr(r.One(reference, dsig, "DigestMethod"), "Algorithm"),
		value:              r.base64(r.One(el, dsig, "SignatureValue")),
		digest:             r.base64(r.One(reference, dsig, "DigestValue")),
		keyInfo:            readKeyInfo(&r, r.Optional(el, dsig, "KeyInfo")),
	}
	return s, r.Err()
}

// readCanonicalization returns the InclusiveNamespaces prefix list. The variant
// with comments is the same thing here, because a same-document Reference has
// already dropped them (XML Signature 4.4.3.3).
func readCanonicalization(r *Reader, method *etree.Element) string {
	if uri := Attr(method, "Algorithm"); uri != exclusiveC14N && uri != exclusiveC14N+"WithComments" {
		r.Failf("the canonicalisation %.100q is not supported: use %s", uri, exclusiveC14N)
	}
	return Attr(r.Optional(method, Namespace{URI: exclusiveC14N}, "InclusiveNamespaces"), "PrefixList")
}

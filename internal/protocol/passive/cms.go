// Package passive is Passive Authentication (ICAO 9303-11, 5.1): the issuer's
// signature over what a chip holds.
//
// An issuer keeps a [Hierarchy], a country signing CA with its document signer,
// and publishes its [Trust]. Keep one of each per issuer, so that a signature
// also vouches for the type of document. Both are plain values that marshal as
// JSON.
//
// The CMS here is the narrow profile of ICAO 9303-10, 4.6.2. General libraries
// do not check its content type or read RSA-PSS, and add a signing time that
// would tell one batch of cards from the next.
package passive

import (
	"bytes"
	"crypto"
	"crypto/sha256"
	_ "crypto/sha512" // registers SHA-384 and SHA-512
	"crypto/x509"
	"errors"
	"fmt"
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// ContentType says what a signature is over, so that one kind of file cannot
// pass for another.
type ContentType tlv.OID

// The content types.
const (
	CardSecurity   ContentType = "\x04\x00\x7F\x00\x07\x03\x02\x01" // 0.4.0.127.0.7.3.2.1
	securityObject ContentType = "\x67\x81\x08\x01\x01\x01"         // 2.23.136.1.1.1
)

const (
	pkcs             tlv.OID = "\x2A\x86\x48\x86\xF7\x0D\x01" // 1.2.840.113549.1
	oidSignedData            = pkcs + "\x07\x02"
	oidContentType           = pkcs + "\x09\x03"
	oidMessageDigest         = pkcs + "\x09\x04"
	oidRSAPSS                = pkcs + "\x01\x0A"

	ecdsaWith tlv.OID = "\x2A\x86\x48\xCE\x3D\x04\x03"     // 1.2.840.10045.4.3
	nistHash  tlv.OID = "\x60\x86\x48\x01\x65\x03\x04\x02" // 2.16.840.1.101.3.4.2

	oidSHA256      = nistHash + "\x01"
	oidECDSASHA256 = ecdsaWith + "\x02"

	context0 tlv.Tag = 0xA0
)

var hashes = map[tlv.OID]crypto.Hash{oidSHA256: crypto.SHA256, nistHash + "\x02": crypto.SHA384, nistHash + "\x03": crypto.SHA512}

type scheme struct {
	signature tlv.OID
	hash      crypto.Hash
}

var schemes = map[scheme]x509.SignatureAlgorithm{
	{oidECDSASHA256, crypto.SHA256}:     x509.ECDSAWithSHA256,
	{ecdsaWith + "\x03", crypto.SHA384}: x509.ECDSAWithSHA384,
	{ecdsaWith + "\x04", crypto.SHA512}: x509.ECDSAWithSHA512,
	{oidRSAPSS, crypto.SHA256}:          x509.SHA256WithRSAPSS,
	{oidRSAPSS, crypto.SHA384}:          x509.SHA384WithRSAPSS,
	{oidRSAPSS, crypto.SHA512}:          x509.SHA512WithRSAPSS,
}

var errProfile = errors.New("not a CMS SignedData with its content, one certificate and one signer")

func algorithm(oid tlv.OID) []byte { return tlv.Encode(tlv.Sequence, oid.Encode()) }

func leadingOID(sequence tlv.Object) tlv.OID {
	first, _, err := tlv.Next(sequence.Value)
	if err != nil || first.Tag != tlv.ObjectID {
		return ""
	}
	return tlv.OID(first.Value)
}

func sum(hash crypto.Hash, data []byte) []byte {
	h := hash.New()
	h.Write(data)
	return h.Sum(nil)
}

func attribute(oid tlv.OID, value []byte) []byte {
	return tlv.Encode(tlv.Sequence, oid.Encode(), tlv.EncodeSet(value))
}

func signerID(c *x509.Certificate) []byte {
	serial := c.SerialNumber.Bytes()
	if len(serial) == 0 {
		serial = []byte{0}
	}
	return tlv.Encode(tlv.Sequence, c.RawIssuer, tlv.EncodeUnsigned(serial))
}

// sign returns a SignedData (RFC 5652, 5) with ECDSA and SHA-256.
func sign(rand io.Reader, signer *x509.Certificate, key crypto.Signer, kind ContentType, content []byte) ([]byte, error) {
	digest := sha256.Sum256(content)
	attributes := append(attribute(oidContentType, tlv.OID(kind).Encode()), attribute(oidMessageDigest, tlv.Encode(tlv.OctetString, digest[:]))...)
	signature, err := key.Sign(rand, sum(crypto.SHA256, tlv.Encode(tlv.Set, attributes)), crypto.SHA256)
	if err != nil {
		return nil, err
	}
	return tlv.Encode(tlv.Sequence, oidSignedData.Encode(), tlv.Encode(context0, tlv.Encode(tlv.Sequence,
		tlv.EncodeInt(3),
		tlv.EncodeSet(algorithm(oidSHA256)),
		tlv.Encode(tlv.Sequence, tlv.OID(kind).Encode(), tlv.Encode(context0, tlv.Encode(tlv.OctetString, content))),
		tlv.Encode(context0, signer.Raw),
		tlv.EncodeSet(tlv.Encode(tlv.Sequence,
			tlv.EncodeInt(1),
			signerID(signer),
			algorithm(oidSHA256),
			tlv.Encode(context0, attributes),
			algorithm(oidECDSASHA256),
			tlv.Encode(tlv.OctetString, signature)))))), nil
}

// Open checks a SignedData against the certificate inside it, and returns the
// content and that certificate. Anyone can make one that passes: only
// [Trust.Verify] tells whose it is.
func Open(der []byte, kind ContentType) ([]byte, *x509.Certificate, error) {
	outer, err := tlv.Children(der, tlv.Sequence)
	if err != nil || !outer.Is(tlv.ObjectID, context0) || tlv.OID(outer[0].Value) != oidSignedData {
		return nil, nil, errProfile
	}
	signed, err := tlv.Children(outer[1].Value, tlv.Sequence)
	if err != nil || !signed.Is(tlv.Integer, tlv.Set, tlv.Sequence, context0, tlv.Set) {
		return nil, nil, errProfile
	}
	inner, err := tlv.Expect(signed[2].Value, tlv.ObjectID, context0)
	if err != nil {
		return nil, nil, errProfile
	}
	if ContentType(inner[0].Value) != kind {
		return nil, nil, errors.New("the signed content is of another type")
	}
	content, err := tlv.Unwrap(inner[1].Value, tlv.OctetString)
	if err != nil {
		return nil, nil, errProfile
	}
	signer, err := x509.ParseCertificate(signed[3].Value)
	if err != nil {
		return nil, nil, fmt.Errorf("document signer: %w", err)
	}
	if err := checkSignerInfo(signed[4].Value, signer, kind, content); err != nil {
		return nil, nil, err
	}
	return content, signer, nil
}

func checkSignerInfo(der []byte, signer *x509.Certificate, kind ContentType, content []byte) error {
	info, err := tlv.Children(der, tlv.Sequence)
	if err != nil || !info.Is(tlv.Integer, tlv.Sequence, tlv.Sequence, context0, tlv.Sequence, tlv.OctetString) {
		return errProfile
	}
	if !bytes.Equal(info[1].Raw, signerID(signer)) {
		return errors.New("the signature names another certificate than the one enclosed")
	}
	hash := hashes[leadingOID(info[2])]
	signatureAlgorithm, known := schemes[scheme{leadingOID(info[4]), hash}]
	if !known {
		return errors.New("the signature is not ECDSA or RSA-PSS with SHA-256, SHA-384 or SHA-512")
	}
	attributes, err := tlv.Parse(info[3].Value)
	if err != nil {
		return errProfile
	}
	if !holdsOnce(attributes, oidContentType, tlv.OID(kind).Encode()) ||
		!holdsOnce(attributes, oidMessageDigest, tlv.Encode(tlv.OctetString, sum(hash, content))) {
		return errors.New("the signature is over other content")
	}
	if err := signer.CheckSignature(signatureAlgorithm, tlv.Encode(tlv.Set, info[3].Value), info[5].Value); err != nil {
		return fmt.Errorf("the document signer's signature is wrong: %w", err)
	}
	return nil
}

func holdsOnce(attributes tlv.List, oid tlv.OID, value []byte) bool {
	var found [][]byte
	for _, a := range attributes {
		if leadingOID(a) == oid {
			found = append(found, a.Raw)
		}
	}
	return len(found) == 1 && bytes.Equal(found[0], attribute(oid, value))
}

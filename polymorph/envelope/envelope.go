// Package envelope seals and opens the CMS envelopes (RFC 5652) in which key
// files travel to a recipient.
//
// An envelope holds one key file, encrypted with AES-256-CBC under a key that
// is wrapped with RSAES-OAEP and SHA-256 for one certificate. It is not signed,
// so it says nothing about who sent it. Nor is it authenticated: do not let a
// stranger submit envelopes and see whether they open.
package envelope

import (
	"bytes"
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	cryptorand "crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"
)

const (
	maxSize    = 128 << 10
	keySize    = 32
	minRSABits = 2048
)

var (
	oidData          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}
	oidEnvelopedData = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 3}
	oidOAEP          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 7}
	oidMGF1          = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 8}
	oidSHA256        = asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 2, 1}
	oidAES256CBC     = asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 1, 42}
)

type contentInfo struct {
	Type      asn1.ObjectIdentifier
	Enveloped envelopedData `asn1:"explicit,tag:0"`
}

type envelopedData struct {
	Version    int
	Recipients []recipientInfo `asn1:"set"`
	Content    encryptedContent
}

type recipientInfo struct {
	Version     int
	Certificate struct {
		Issuer asn1.RawValue
		Serial *big.Int
	}
	Algorithm struct {
		OID  asn1.ObjectIdentifier
		OAEP oaepParameters `asn1:"optional"`
	}
	WrappedKey []byte
}

// oaepParameters is RSAES-OAEP-params (RFC 4055, section 4.1).
type oaepParameters struct {
	Hash pkix.AlgorithmIdentifier `asn1:"optional,explicit,tag:0"`
	Mask struct {
		OID  asn1.ObjectIdentifier
		Hash pkix.AlgorithmIdentifier
	} `asn1:"optional,explicit,tag:1"`
}

type encryptedContent struct {
	Type      asn1.ObjectIdentifier
	Algorithm struct {
		OID asn1.ObjectIdentifier
		IV  []byte
	}
	Ciphertext []byte `asn1:"tag:0"`
}

// Seal encrypts a key file for the holder of an RSA certificate, and returns
// the envelope as DER. A nil rand means crypto/rand.
func Seal(rand io.Reader, file []byte, recipient *x509.Certificate) ([]byte, error) {
	public, ok := recipient.PublicKey.(*rsa.PublicKey)
	if !ok || public.N.BitLen() < minRSABits {
		return nil, fmt.Errorf("an envelope needs a certificate with an RSA key of at least %d bits", minRSABits)
	}
	if len(file) > maxSize/2 {
		return nil, fmt.Errorf("an envelope holds at most %d KiB", maxSize/2>>10)
	}
	if rand == nil {
		rand = cryptorand.Reader
	}
	random := make([]byte, keySize+aes.BlockSize)
	if _, err := io.ReadFull(rand, random); err != nil {
		return nil, fmt.Errorf("reading random bytes: %w", err)
	}
	key, iv := random[:keySize], random[keySize:]
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	padding := aes.BlockSize - len(file)%aes.BlockSize
	content := encryptedContent{Type: oidData, Ciphertext: append(bytes.Clone(file), bytes.Repeat([]byte{byte(padding)}, padding)...)}
	content.Algorithm.OID, content.Algorithm.IV = oidAES256CBC, iv
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(content.Ciphertext, content.Ciphertext)

	var to recipientInfo
	to.Certificate.Issuer.FullBytes, to.Certificate.Serial = recipient.RawIssuer, recipient.SerialNumber
	oaep := &to.Algorithm.OAEP
	to.Algorithm.OID, oaep.Hash.Algorithm, oaep.Mask.OID, oaep.Mask.Hash.Algorithm = oidOAEP, oidSHA256, oidMGF1, oidSHA256
	if to.WrappedKey, err = rsa.EncryptOAEP(sha256.New(), rand, public, key, nil); err != nil {
		return nil, err
	}
	return asn1.Marshal(contentInfo{oidEnvelopedData, envelopedData{Recipients: []recipientInfo{to}, Content: content}})
}

// An Envelope is a parsed envelope, still closed.
type Envelope struct {
	// Issuer and Serial name the certificate whose key opens the envelope.
	Issuer pkix.Name
	Serial *big.Int

	wrappedKey []byte
	content    encryptedContent
}

// ErrNotEnvelope means that the input is something else, or cut short.
var ErrNotEnvelope = errors.New("not a CMS envelope in DER, or not the whole of one")

// Parse reads an envelope from DER.
func Parse(der []byte) (*Envelope, error) {
	if len(der) > maxSize {
		return nil, fmt.Errorf("%w: it is over the limit of %d KiB", ErrNotEnvelope, maxSize>>10)
	}
	var info contentInfo
	if rest, err := asn1.Unmarshal(der, &info); err != nil || len(rest) > 0 || !info.Type.Equal(oidEnvelopedData) {
		return nil, ErrNotEnvelope
	}
	if n := len(info.Enveloped.Recipients); n != 1 {
		return nil, fmt.Errorf("the envelope has %d recipients; a key envelope has one", n)
	}
	to, content := info.Enveloped.Recipients[0], info.Enveloped.Content
	oaep := to.Algorithm.OAEP
	if !to.Algorithm.OID.Equal(oidOAEP) || !oaep.Hash.Algorithm.Equal(oidSHA256) || !oaep.Mask.OID.Equal(oidMGF1) ||
		!oaep.Mask.Hash.Algorithm.Equal(oidSHA256) || !content.Algorithm.OID.Equal(oidAES256CBC) {
		return nil, errors.New("the envelope does not use RSAES-OAEP with SHA-256 and AES-256-CBC, as a key envelope does")
	}
	var issuer pkix.RDNSequence
	if _, err := asn1.Unmarshal(to.Certificate.Issuer.FullBytes, &issuer); err != nil ||
		len(content.Algorithm.IV) != aes.BlockSize || len(content.Ciphertext) == 0 || len(content.Ciphertext)%aes.BlockSize != 0 {
		return nil, ErrNotEnvelope
	}
	e := &Envelope{Serial: to.Certificate.Serial, wrappedKey: to.WrappedKey, content: content}
	e.Issuer.FillFromRDNSequence(&issuer)
	return e, nil
}

// Open returns the key file in the envelope. The key is an *rsa.PrivateKey, or
// an RSA key in hardware.
func (e *Envelope) Open(key crypto.Decrypter) ([]byte, error) {
	errClosed := fmt.Errorf("the envelope is damaged, or this is not the key of the certificate with serial number %X from %q", e.Serial, e.Issuer)
	contentKey, err := key.Decrypt(cryptorand.Reader, e.wrappedKey, &rsa.OAEPOptions{Hash: crypto.SHA256})
	if err != nil || len(contentKey) != keySize {
		return nil, errClosed
	}
	block, err := aes.NewCipher(contentKey)
	if err != nil {
		return nil, err
	}
	file := make([]byte, len(e.content.Ciphertext))
	cipher.NewCBCDecrypter(block, e.content.Algorithm.IV).CryptBlocks(file, e.content.Ciphertext)

	padding := int(file[len(file)-1])
	valid := subtle.ConstantTimeLessOrEq(1, padding) & subtle.ConstantTimeLessOrEq(padding, aes.BlockSize)
	for i := 1; i <= aes.BlockSize; i++ {
		valid &= subtle.ConstantTimeLessOrEq(padding+1, i) | subtle.ConstantTimeByteEq(file[len(file)-i], byte(padding))
	}
	if valid != 1 {
		return nil, errClosed
	}
	return file[:len(file)-padding], nil
}

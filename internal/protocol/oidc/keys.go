package oidc

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/cryptosigner"

	"github.com/sluier-eid/sluier/internal/platform/pki"
)

// The upper bounds keep the cost of one verification small.
const minRSABits, maxRSABits, maxKeys = 2048, 8192, 10

var (
	ownSignatures    = []jose.SignatureAlgorithm{jose.RS256, jose.PS256}
	clientSignatures = []jose.SignatureAlgorithm{jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512}
	keyWraps         = []jose.KeyAlgorithm{jose.RSA_OAEP, jose.RSA_OAEP_256}
	ciphers          = []jose.ContentEncryption{jose.A128CBC_HS256, jose.A256CBC_HS512, jose.A128GCM, jose.A256GCM}
)

// A KeySet is a JWK Set.
type KeySet jose.JSONWebKeySet

// PublicKeys returns the set in which the provider publishes its RSA keys.
func PublicKeys(keys ...pki.Credential) (set KeySet, err error) {
	for _, credential := range keys {
		key := credential.Certificate.PublicKey
		id, err := keyID(key)
		if err != nil {
			return set, err
		}
		set.Keys = append(set.Keys, jose.JSONWebKey{Key: key, KeyID: id, Use: "sig"})
	}
	return set, nil
}

// keyID is the thumbprint of RFC 7638.
func keyID(key crypto.PublicKey) (string, error) {
	thumbprint, err := (&jose.JSONWebKey{Key: key}).Thumbprint(crypto.SHA256)
	return base64.RawURLEncoding.EncodeToString(thumbprint), err
}

// Certificates returns the certificates that the set's keys carry in x5c.
func (s KeySet) Certificates() (certificates []*x509.Certificate) {
	for _, key := range s.Keys {
		if len(key.Certificates) > 0 {
			certificates = append(certificates, key.Certificates[0])
		}
	}
	return certificates
}

func signs(key jose.JSONWebKey) bool { return key.Use != "enc" }

// encryptionKey prefers a key that is marked for encryption.
func (s KeySet) encryptionKey() (jose.JSONWebKey, bool) {
	for _, use := range []string{"enc", ""} {
		for _, key := range s.Keys {
			if _, isRSA := key.Key.(*rsa.PublicKey); isRSA && key.Use == use {
				return key, true
			}
		}
	}
	return jose.JSONWebKey{}, false
}

func (c *Client) checkKeys() error {
	if len(c.Keys.Keys) > maxKeys {
		return fmt.Errorf("the jwks has more than %d keys", maxKeys)
	}
	for i, jwk := range c.Keys.Keys {
		switch key := jwk.Key.(type) {
		case *ecdsa.PublicKey:
		case *rsa.PublicKey:
			if bits := key.N.BitLen(); bits < minRSABits || bits > maxRSABits {
				return fmt.Errorf("key %d in the jwks has %d bits: use %d to %d", i+1, bits, minRSABits, maxRSABits)
			}
		default:
			return fmt.Errorf("key %d in the jwks is not a public RSA or EC key: never hand over a private key", i+1)
		}
	}
	_, encrypts := c.Keys.encryptionKey()
	switch {
	case (c.AuthMethod == privateKeyJWT || c.SignsRequests) && !slices.ContainsFunc(c.Keys.Keys, signs):
		return errors.New("the client metadata has no signing key: put the public key in jwks")
	case c.AuthMethod.byTLS() && len(c.Keys.Certificates()) == 0:
		return errors.New("a TLS client is known by its certificate, not by its name: put the certificate in the x5c of a key in jwks")
	case c.IDTokenCipher != "" && c.IDTokenKeyWrap == "", c.UserInfoCipher != "" && c.UserInfoKeyWrap == "":
		return errors.New("an encrypted_response_enc needs its encrypted_response_alg: add RSA-OAEP-256")
	case (c.IDTokenKeyWrap != "" || c.UserInfoKeyWrap != "") && !encrypts:
		return errors.New(`the client metadata asks for encryption: put an RSA key with "use": "enc" in jwks`)
	}
	return nil
}

// verify returns the payload of a JWT that a key of the set has signed. A kid
// selects nothing: clients name keys as they like, and the set is small.
func (s KeySet) verify(compact string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(compact, clientSignatures)
	if err != nil {
		return nil, fmt.Errorf("is not a JWT signed with one of %v", clientSignatures)
	}
	for _, key := range s.Keys {
		if payload, err := signed.Verify(key.Key); err == nil && signs(key) {
			return payload, nil
		}
	}
	return nil, fmt.Errorf("is not signed with a registered key (its kid is %.60q): compare the jwks", signed.Signatures[0].Header.KeyID)
}

// hashSalted gives PS256 the salt length of RFC 7518 section 3.5. Package
// cryptosigner asks for the longest, which WebCrypto refuses.
type hashSalted struct{ crypto.Signer }

func (h hashSalted) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	if _, pss := options.(*rsa.PSSOptions); pss {
		options = &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash, Hash: options.HashFunc()}
	}
	return h.Signer.Sign(random, digest, options)
}

func sign[T any](key crypto.Signer, algorithm jose.SignatureAlgorithm, kind jose.ContentType, claims T) (string, error) {
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	id, err := keyID(key.Public())
	if err != nil {
		return "", err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: cmp.Or(algorithm, jose.RS256), Key: cryptosigner.Opaque(hashSalted{key})},
		new(jose.SignerOptions).WithType(kind).WithHeader("kid", id))
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}

// encrypt nests a JWT in a JWE, if the client registered a key wrap for it.
func (c *Client) encrypt(jwt string, wrap jose.KeyAlgorithm, cipher jose.ContentEncryption) (string, error) {
	if wrap == "" {
		return jwt, nil
	}
	key, _ := c.Keys.encryptionKey()
	encrypter, err := jose.NewEncrypter(cmp.Or(cipher, jose.A128CBC_HS256),
		jose.Recipient{Algorithm: wrap, Key: key.Key, KeyID: key.KeyID}, new(jose.EncrypterOptions).WithContentType("JWT"))
	if err != nil {
		return "", err
	}
	encrypted, err := encrypter.Encrypt([]byte(jwt))
	if err != nil {
		return "", err
	}
	return encrypted.CompactSerialize()
}

package xmlsec

import (
	"bytes"
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"
)

var xenc = Namespace{"xenc", "http://www.w3.org/2001/04/xmlenc#"}

const (
	aes256CBC = "http://www.w3.org/2001/04/xmlenc#aes256-cbc"
	rsaOAEP   = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p"

	aesKeySize = 32
	// Each EncryptedKey that is tried costs a private-key operation.
	maxEncryptedKeys = 16
)

// Encrypt appends plain to container in encrypted form: one EncryptedData, then
// an EncryptedKey for each of the recipient's certificates (SAML core 2.2.4).
// CBC does not protect against change, so the result must be signed.
func Encrypt(container, plain *etree.Element, recipient string, certificates []Certificate) error {
	if len(certificates) == 0 {
		return fmt.Errorf("%.100q has no encryption certificate that is valid now: register metadata with one", recipient)
	}
	key := random(aesKeySize)
	defer clear(key)
	ciphertext, err := encryptCBC(key, appendElement(nil, detach(plain)))
	if err != nil {
		return err
	}

	dataID := NewID()
	data := xenc.Add(container, "EncryptedData", "Id", dataID, "Type", xenc.URI+"Element")
	xenc.Add(data, "EncryptionMethod", "Algorithm", aes256CBC)
	pointers := dsig.Add(data, "KeyInfo")
	addCipherData(data, ciphertext)

	carriedName := NewID()
	for _, c := range certificates {
		el, err := addEncryptedKey(container, key, recipient, c)
		if err != nil {
			return err
		}
		dsig.Add(pointers, "RetrievalMethod", "Type", xenc.URI+"EncryptedKey", "URI", "#"+Attr(el, "Id"))
		xenc.Add(xenc.Add(el, "ReferenceList"), "DataReference", "URI", "#"+dataID)
		if len(certificates) > 1 {
			xenc.AddText(el, "CarriedKeyName", carriedName)
		}
	}
	if len(certificates) > 1 {
		dsig.AddText(pointers, "KeyName", carriedName)
	}
	return nil
}

func addEncryptedKey(container *etree.Element, key []byte, recipient string, c Certificate) (*etree.Element, error) {
	public, err := c.publicKey()
	if err != nil {
		return nil, err
	}
	// ST-SAML prescribes SHA-1 here; OAEP does not rest on collision resistance.
	wrapped, err := rsa.EncryptOAEP(sha1.New(), rand.Reader, public, key, nil)
	if err != nil {
		return nil, fmt.Errorf("encrypting for %v: %w", c, err)
	}
	el := xenc.Add(container, "EncryptedKey", "Id", NewID(), "Recipient", recipient)
	dsig.Add(xenc.Add(el, "EncryptionMethod", "Algorithm", rsaOAEP), "DigestMethod", "Algorithm", digestSHA1)
	if c.KeyName == "" {
		c.AddKeyInfo(el)
	} else {
		dsig.AddText(dsig.Add(el, "KeyInfo"), "KeyName", c.KeyName)
	}
	addCipherData(el, wrapped)
	return el, nil
}

func addCipherData(parent *etree.Element, value []byte) {
	xenc.AddText(xenc.Add(parent, "CipherData"), "CipherValue", base64.StdEncoding.EncodeToString(value))
}

func encryptCBC(key, plaintext []byte) ([]byte, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	padding := aes.BlockSize - len(plaintext)%aes.BlockSize
	out := slices.Concat(random(aes.BlockSize), plaintext, bytes.Repeat([]byte{byte(padding)}, padding))
	cipher.NewCBCEncrypter(block, out[:aes.BlockSize]).CryptBlocks(out[aes.BlockSize:], out[aes.BlockSize:])
	return out, nil
}

// One error for all that depends on a secret: it must tell nothing of the plaintext.
var errDecrypt = errors.New("the encrypted element does not open with this key: use the key of an encryption certificate in your metadata")

// Decrypt opens the EncryptedData in container with an EncryptedKey, beside it
// or inside it, that is for recipient or names no one. Call it only on an
// element that [Verifier.Verify] returned: unsigned CBC is open to padding oracles.
func Decrypt(container *etree.Element, recipient string, key crypto.Decrypter) (*etree.Element, error) {
	var r Reader
	data := r.One(container, xenc, "EncryptedData")
	ciphertext := readCipherData(&r, data, aes256CBC)
	encryptedKeys := slices.Concat(
		xenc.Children(container, "EncryptedKey"),
		xenc.Children(r.Optional(data, dsig, "KeyInfo"), "EncryptedKey"))
	var wrapped [][]byte
	for _, el := range encryptedKeys {
		if to := Attr(el, "Recipient"); to == "" || to == recipient {
			wrapped = append(wrapped, readCipherData(&r, el, rsaOAEP))
		}
	}
	if len(wrapped) == 0 || len(wrapped) > maxEncryptedKeys {
		r.Failf("there are %d EncryptedKey elements for %.100q: 1 to %d are needed", len(wrapped), recipient, maxEncryptedKeys)
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	for _, w := range wrapped {
		aesKey, err := key.Decrypt(rand.Reader, w, &rsa.OAEPOptions{Hash: crypto.SHA1})
		if err != nil {
			continue
		}
		plaintext := decryptCBC(aesKey, ciphertext)
		clear(aesKey)
		if el, err := parse(plaintext, MessageLimits, declarations(container)); err == nil {
			return el, nil
		}
	}
	return nil, errDecrypt
}

func readCipherData(r *Reader, el *etree.Element, method string) []byte {
	if uri := Attr(r.One(el, xenc, "EncryptionMethod"), "Algorithm"); uri != method {
		r.Failf("the encryption %.100q is not supported: use %s", uri, method)
	}
	return r.base64(r.One(r.One(el, xenc, "CipherData"), xenc, "CipherValue"))
}

// decryptCBC returns nil for what it cannot open. Of the padding only the last
// byte has meaning (XML Encryption 5.2).
func decryptCBC(key, data []byte) []byte {
	block, err := aes.NewCipher(key)
	if err != nil || len(key) != aesKeySize || len(data) < 2*aes.BlockSize || len(data)%aes.BlockSize != 0 {
		return nil
	}
	plaintext := make([]byte, len(data)-aes.BlockSize)
	cipher.NewCBCDecrypter(block, data[:aes.BlockSize]).CryptBlocks(plaintext, data[aes.BlockSize:])
	padding := int(plaintext[len(plaintext)-1])
	if padding == 0 || padding > aes.BlockSize {
		return nil
	}
	return plaintext[:len(plaintext)-padding]
}

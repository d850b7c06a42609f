package vault

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"golang.org/x/crypto/chacha20poly1305"
)

const keySize = 32

// A Key encrypts and tags values of one purpose before they are stored.
type Key struct {
	seal, tag []byte
}

// Key returns the symmetric key of that name, making it the first time.
func (v Vault) Key(name string) (*Key, error) {
	secret, err := v.Once(name+".key", func() ([]byte, error) { return random(keySize), nil })
	if err != nil {
		return nil, err
	}
	if len(secret) != keySize {
		return nil, fmt.Errorf("the key %s in %s is damaged: restore it from a backup", name, v.dir)
	}
	return expand(secret)
}

// KeyFrom derives the key for one purpose from a secret that cannot be guessed.
func KeyFrom(secret []byte, purpose string) (*Key, error) {
	uniform, err := hkdf.Key(sha256.New, secret, nil, purpose, keySize)
	if err != nil {
		return nil, err
	}
	return expand(uniform)
}

func expand(secret []byte) (*Key, error) {
	both, err := hkdf.Expand(sha256.New, secret, "sluier vault key", 2*keySize)
	if err != nil {
		return nil, err
	}
	return &Key{seal: both[:keySize], tag: both[keySize:]}, nil
}

// Seal encrypts with XChaCha20-Poly1305, whose random nonce is long enough for
// billions of rows under one key. Equal values give different results.
func (k *Key) Seal(plain []byte) []byte { return encrypt(k.seal, plain, nil) }

// Open is the inverse of Seal.
func (k *Key) Open(sealed []byte) ([]byte, error) { return decrypt(k.seal, sealed, nil) }

func encrypt(key, plain, context []byte) []byte {
	aead, _ := chacha20poly1305.NewX(key) // fails only on a wrong key size
	nonce := random(aead.NonceSize())
	return aead.Seal(nonce, nonce, plain, context)
}

func decrypt(key, sealed, context []byte) ([]byte, error) {
	aead, _ := chacha20poly1305.NewX(key)
	if n := aead.NonceSize(); len(sealed) >= n {
		if plain, err := aead.Open(nil, sealed[:n], sealed[n:], context); err == nil {
			return plain, nil
		}
	}
	return nil, errors.New("a sealed value was altered, or sealed under another key")
}

// Tag returns the HMAC-SHA-256 of a value: equal for equal values, so that a
// store can find or count what it may not hold.
func (k *Key) Tag(value []byte) []byte {
	mac := hmac.New(sha256.New, k.tag)
	mac.Write(value)
	return mac.Sum(nil)
}

// Format keeps the key out of formatted text.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[key]") }

// LogValue keeps the key out of logs.
func (Key) LogValue() slog.Value { return slog.StringValue("[key]") }

func random(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

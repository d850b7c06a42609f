// Package age encrypts a stream under a passphrase, in the format of
// c2sp.org/age with its scrypt recipient, so that the age tool opens it too.
//
// What a reader returns is authentic, but only the end of the stream shows that
// it is complete.
package age

import (
	"bufio"
	"bytes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/crypto/scrypt"
)

// Intro is how every file begins.
const Intro = "age-encryption.org/v1\n"

// Work factors: scrypt takes 2^n KiB of memory.
const (
	DefaultWork = 18
	maxWork     = 20
)

const (
	secretSize = 16 // of the file key, the salt and the payload's nonce
	maxHeader  = 150
)

var (
	// ErrPassphrase is also what a changed salt or wrapped key gives.
	ErrPassphrase = errors.New("the passphrase is wrong")
	errDamaged    = errors.New("the encrypted file is damaged or cut off")

	encoding = base64.RawStdEncoding.Strict()
	header   = regexp.MustCompile(`^(age-encryption\.org/v1\n-> scrypt (\S{22}) ([1-9]\d?)\n(\S{43})\n---) (\S{43})\n`)
)

// Encrypt returns a writer whose Close ends the stream.
func Encrypt(to io.Writer, passphrase []byte, work int) (io.WriteCloser, error) {
	var random [3 * secretSize]byte
	rand.Read(random[:])
	fileKey, salt, nonce := random[:secretSize], random[secretSize:2*secretSize], random[2*secretSize:]
	wrap, err := wrapper(passphrase, salt, work)
	if err != nil {
		return nil, err
	}
	wrapped := wrap.Seal(nil, make([]byte, wrap.NonceSize()), fileKey, nil)
	signed := fmt.Appendf(nil, "%s-> scrypt %s %d\n%s\n---", Intro, encoding.EncodeToString(salt), work, encoding.EncodeToString(wrapped))
	if _, err := fmt.Fprintf(to, "%s %s\n%s", signed, encoding.EncodeToString(headerMAC(fileKey, signed)), nonce); err != nil {
		return nil, err
	}
	return &writer{to: to, stream: newStream(fileKey, nonce)}, nil
}

// Decrypt checks the header and returns the content.
func Decrypt(from io.Reader, passphrase []byte) (io.Reader, error) {
	source := bufio.NewReader(from)
	start, _ := source.Peek(maxHeader + secretSize) // a short file matches no header
	parts := header.FindSubmatch(bytes.Clone(start))
	if parts == nil || len(start) < len(parts[0])+secretSize {
		return nil, errors.New("the file is damaged, or is not encrypted with a passphrase in the age format")
	}
	salt, badSalt := encoding.DecodeString(string(parts[2]))
	work, badWork := strconv.Atoi(string(parts[3]))
	wrapped, badKey := encoding.DecodeString(string(parts[4]))
	mac, badMAC := encoding.DecodeString(string(parts[5]))
	if errors.Join(badSalt, badWork, badKey, badMAC) != nil {
		return nil, errDamaged
	}
	wrap, err := wrapper(passphrase, salt, work)
	if err != nil {
		return nil, err
	}
	fileKey, err := wrap.Open(nil, make([]byte, wrap.NonceSize()), wrapped, nil)
	if err != nil {
		return nil, ErrPassphrase
	}
	if !hmac.Equal(mac, headerMAC(fileKey, parts[1])) {
		return nil, errDamaged
	}
	r := &reader{from: source, stream: newStream(fileKey, start[len(parts[0]):][:secretSize])}
	_, err = source.Discard(len(parts[0]) + secretSize)
	return r, err
}

func wrapper(passphrase, salt []byte, work int) (cipher.AEAD, error) {
	if work < 1 || work > maxWork {
		return nil, fmt.Errorf("a work factor of %d is outside 1 to %d", work, maxWork)
	}
	key, err := scrypt.Key(passphrase, append([]byte("age-encryption.org/v1/scrypt"), salt...), 1<<work, 8, 1, chacha20poly1305.KeySize)
	if err != nil {
		return nil, err
	}
	return chacha20poly1305.New(key)
}

func derive(fileKey, salt []byte, purpose string) []byte {
	key, _ := hkdf.Key(sha256.New, fileKey, salt, purpose, sha256.Size) // fails only on a long key
	return key
}

func headerMAC(fileKey, signed []byte) []byte {
	mac := hmac.New(sha256.New, derive(fileKey, nil, "header"))
	mac.Write(signed)
	return mac.Sum(nil)
}

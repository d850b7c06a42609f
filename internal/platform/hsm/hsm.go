// Package hsm wraps keys under an AES-256 key that never leaves a PKCS #11 token.
//
// A [Key] is named by a URI of RFC 7512:
//
//	pkcs11:token=sluier;object=vault?module-path=/usr/lib/softhsm/libsofthsm2.so&pin-source=/etc/sluier/pin
//
// Loading a token's module takes cgo, so it works only in a program built with
// the tag pkcs11. Any other build refuses, and says so.
package hsm

import (
	"errors"
	"net/url"
	"strings"
)

// Scheme starts the URI of every [Key].
const Scheme = "pkcs11:"

// A Key is the URI of a key on a token.
type Key string

// Method names the format of what Wrap returns: a nonce and AES-GCM's output.
func (Key) Method() string { return "pkcs11" }

// Wrap encrypts a secret. If the token has no key of that name, it makes one.
func (k Key) Wrap(secret []byte) ([]byte, error) {
	at, err := k.parse()
	if err != nil {
		return nil, err
	}
	return at.wrap(secret)
}

// Unwrap is the inverse of Wrap.
func (k Key) Unwrap(wrapped []byte) ([]byte, error) {
	at, err := k.parse()
	if err != nil {
		return nil, err
	}
	return at.unwrap(wrapped)
}

type address struct{ token, object, module, pinFile string }

// parse's errors repeat no value, since one may be a PIN.
func (k Key) parse() (at address, _ error) {
	attributes := map[string]*string{"token": &at.token, "object": &at.object, "module-path": &at.module, "pin-source": &at.pinFile}
	for part := range strings.FieldsFuncSeq(strings.TrimPrefix(string(k), Scheme), func(r rune) bool { return strings.ContainsRune(";?&", r) }) {
		name, escaped, _ := strings.Cut(part, "=")
		into := attributes[name]
		value, err := url.PathUnescape(escaped)
		switch {
		case name == "pin-value":
			return at, errors.New("the token's URI has a PIN in it: put that in a file, and name the file as pin-source")
		case into == nil || *into != "" || err != nil:
			return at, errors.New("the token's URI takes token, object, module-path and pin-source, each once and percent-encoded")
		}
		*into = value
	}
	at.pinFile = strings.TrimPrefix(at.pinFile, "file:")
	if at.token == "" || at.object == "" || at.module == "" || at.pinFile == "" {
		return at, errors.New("write the token's URI as pkcs11:token=LABEL;object=LABEL?module-path=FILE&pin-source=FILE")
	}
	return at, nil
}

package appauth

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

const (
	pairingLetters = "BCDFGHJKLMNPQRSTVWXZ"
	linkScheme     = "sluier-app:"
	nonceSize      = 16
	maxLink        = 200
)

// A PairingCode goes from the app to the browser by hand, so that a QR code
// that someone else sends is of no use to them.
type PairingCode string

// NewPairingCode returns four random letters.
func NewPairingCode() PairingCode {
	var letters []byte
	for len(letters) < 4 {
		if c := rand.Text()[0]; strings.IndexByte(pairingLetters, c) >= 0 {
			letters = append(letters, c)
		}
	}
	return PairingCode(letters)
}

// ParsePairingCode reads a code in any letter case.
func ParsePairingCode(typed string) (PairingCode, error) {
	code := strings.ToUpper(strings.Join(strings.Fields(typed), ""))
	if len(code) != 4 || strings.Trim(code, pairingLetters) != "" {
		return "", errors.New("a pairing code is four consonants")
	}
	return PairingCode(code), nil
}

// A Link is what the QR code holds: sluier-app:CODE.NONCE.LOGIN, with the last
// two in base64url. It names no server, so it cannot lead an app astray.
type Link struct {
	redacted.Value
	Code  PairingCode
	Nonce []byte
	// Login is the SHA-256 of the login's ticket, by which the gateway finds the
	// provider. It is empty when a change to the account is to be confirmed.
	Login []byte
}

// NewLink returns a link that no one can guess.
func NewLink(code PairingCode, login []byte) Link {
	nonce := make([]byte, nonceSize)
	rand.Read(nonce)
	return Link{Code: code, Nonce: nonce, Login: login}
}

// ErrLink is the error of [ParseLink].
var ErrLink = errors.New("this is not a link for the app; copy the whole line that begins with " + linkScheme)

var linkBase64 = base64.RawURLEncoding.Strict()

// Text returns the link as a URI.
func (l Link) Text() string {
	return linkScheme + string(l.Code) + "." + linkBase64.EncodeToString(l.Nonce) + "." + linkBase64.EncodeToString(l.Login)
}

// ParseLink is the inverse of [Link.Text]. It ignores the white space that copying adds.
func ParseLink(text string) (Link, error) {
	if len(text) > maxLink {
		return Link{}, ErrLink
	}
	rest, ok := strings.CutPrefix(strings.Join(strings.Fields(text), ""), linkScheme)
	parts := strings.Split(rest, ".")
	if !ok || len(parts) != 3 {
		return Link{}, ErrLink
	}
	code, codeErr := ParsePairingCode(parts[0])
	nonce, nonceErr := linkBase64.DecodeString(parts[1])
	login, loginErr := linkBase64.DecodeString(parts[2])
	if errors.Join(codeErr, nonceErr, loginErr) != nil || len(nonce) != nonceSize || len(login) != 0 && len(login) != sha256.Size {
		return Link{}, ErrLink
	}
	return Link{Code: code, Nonce: nonce, Login: login}, nil
}

package eckid

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/crypto/scrypt"

	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

// The parameters of scrypt. Every school must use the same.
const (
	scryptN  = 1 << 17
	scryptR  = 8
	scryptP  = 4
	hashSize = 32
)

// HashMemory is the number of bytes that one hash takes while it runs.
const HashMemory = 128 * scryptN * scryptR

// TestSalt is the salt of Kennisnet's reference clients, and of a sandbox.
const TestSalt Salt = "rktYml0MIp9TC9u6Ny6uqw=="

// A Salt is the base64 text that an environment hands to all its suppliers.
type Salt string

// ParseSalt checks a salt.
func ParseSalt(s string) (Salt, error) {
	salt := Salt(strings.TrimSpace(s))
	if _, err := salt.decode(); err != nil {
		return "", err
	}
	return salt, nil
}

func (s Salt) decode() ([]byte, error) {
	raw, err := base64.StdEncoding.DecodeString(string(s))
	if err != nil || len(raw) == 0 {
		return nil, errors.New("the salt is not base64; copy it as the service desk gave it")
	}
	return raw, nil
}

// Hash returns the first-level hash of a base string. Letter case does not
// count, but every space and leading zero does. It takes [HashMemory], and in
// the order of a second.
func Hash(base string, salt Salt) (HPGN, error) {
	raw, err := salt.decode()
	if err != nil {
		return "", err
	}
	if !utf8.ValidString(base) || utf8.RuneCountInString(strings.TrimSpace(base)) < 2 {
		return "", errors.New("the text to hash must be UTF-8, of two characters or more")
	}
	sum, err := scrypt.Key([]byte(strings.ToLower(base)), raw, scryptN, scryptR, scryptP, hashSize)
	return HPGN(hex.EncodeToString(sum)), err
}

// TeacherBase returns what is hashed for someone who has no PGN: the school's
// BRIN, a space and an e-mail address. A change in either needs [Client.Replace].
func TeacherBase(brin, email string) (string, error) {
	school, err := eck.ParseBRIN(brin)
	if err != nil {
		return "", err
	}
	email = strings.TrimSpace(email)
	local, domain, _ := strings.Cut(email, "@")
	if local == "" || domain == "" || strings.Contains(domain, "@") || strings.ContainsFunc(email, unicode.IsSpace) {
		return "", errors.New("not an e-mail address; give one, without a name around it")
	}
	return string(school) + " " + email, nil
}

const pgnLength = 9

// A PGN (persoonsgebonden nummer) is a pupil's BSN or, failing that, the
// onderwijsnummer that DUO gave out. It has nine digits.
type PGN string

// ParsePGN checks a PGN, and restores up to two leading zeros. Its errors never
// repeat the input.
func ParsePGN(s string) (PGN, error) {
	if len(s) < pgnLength-2 || len(s) > pgnLength || strings.Trim(s, "0123456789") != "" {
		return "", errors.New("a PGN is 9 digits, with no spaces or dots")
	}
	s = strings.Repeat("0", pgnLength-len(s)) + s
	sum := 11 - int(s[pgnLength-1]-'0')
	for i := range pgnLength - 1 {
		sum += (pgnLength - i) * int(s[i]-'0')
	}
	// The 11-proof leaves nothing of a BSN, and 5 of an onderwijsnummer.
	if isBSN, isOnderwijsnummer := sum%11 == 0 && !strings.HasPrefix(s, "000"), sum%11 == 5 && s[0] == '1'; !isBSN && !isOnderwijsnummer {
		return "", errors.New("the number is neither a BSN nor an onderwijsnummer; check it for a typing error")
	}
	return PGN(s), nil
}

// Hash is [Hash] of the nine digits. It refuses what [ParsePGN] does.
func (p PGN) Hash(salt Salt) (HPGN, error) {
	p, err := ParsePGN(string(p))
	if err != nil {
		return "", err
	}
	return Hash(string(p), salt)
}

package enrol

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/go-jose/go-jose/v4"

	"github.com/sluier-eid/sluier/internal/platform/text"
)

const (
	minPassphrase     = 12
	maxPassphraseFile = 4 << 10
)

// A Passphrase encrypts a result as a compact JWE (RFC 7516), which any JOSE
// library can open.
type Passphrase struct{ secret *string } // fmt prints a pointer as an address

// ReadPassphrase reads the first line of a file.
func ReadPassphrase(path string) (Passphrase, error) {
	content, err := text.ReadFile(path, maxPassphraseFile)
	if err != nil {
		return Passphrase{}, err
	}
	line, _, _ := strings.Cut(strings.TrimSpace(string(content)), "\n")
	if line = strings.TrimSpace(line); utf8.RuneCountInString(line) < minPassphrase {
		return Passphrase{}, fmt.Errorf("%s: a passphrase has at least %d characters; write a longer one on the first line", path, minPassphrase)
	}
	return Passphrase{&line}, nil
}

// Seal encrypts a result.
func (p Passphrase) Seal(csv []byte) ([]byte, error) {
	encrypter, err := jose.NewEncrypter(jose.A256GCM, jose.Recipient{Algorithm: jose.PBES2_HS512_A256KW, Key: *p.secret, PBES2Count: 600_000},
		new(jose.EncrypterOptions).WithContentType("text/csv"))
	if err != nil {
		return nil, err
	}
	sealed, err := encrypter.Encrypt(csv)
	if err != nil {
		return nil, err
	}
	compact, err := sealed.CompactSerialize()
	return []byte(compact + "\n"), err
}

// Open is the inverse of Seal.
func (p Passphrase) Open(sealed []byte) ([]byte, error) {
	parsed, err := jose.ParseEncryptedCompact(strings.TrimSpace(string(sealed)), []jose.KeyAlgorithm{jose.PBES2_HS512_A256KW}, []jose.ContentEncryption{jose.A256GCM})
	if err != nil {
		return nil, errors.New("this is not an encrypted result; give the file that enrol wrote with --passphrase-file")
	}
	csv, err := parsed.Decrypt(*p.secret)
	if err != nil {
		return nil, errors.New("the passphrase is wrong, or the file was altered")
	}
	return csv, nil
}

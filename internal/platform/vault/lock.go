package vault

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"

	"github.com/sluier-eid/sluier/internal/platform/hsm"
	"github.com/sluier-eid/sluier/internal/platform/text"
)

// LockVariable is the environment variable that names a process's [Lock].
const LockVariable = "SLUIER_VAULT_KEY"

// A Lock wraps data keys, and remembers those that it has unwrapped.
type Lock struct {
	wrapper wrapper // nil if none was named

	mu   sync.Mutex
	keys map[keyID]*dataKey
}

// A wrapper encrypts a data key under something that is not in the vault.
type wrapper interface {
	// Method names the format of what Wrap returns.
	Method() string
	Wrap(key []byte) ([]byte, error)
	Unwrap(wrapped []byte) ([]byte, error)
}

// NewLock takes the path of a passphrase file, or the URI of a key on a PKCS #11
// token. Neither is touched until a secret needs it. With an empty name the lock
// opens nothing, and leaves new vaults plain.
func NewLock(name string) *Lock {
	l := &Lock{keys: map[keyID]*dataKey{}}
	if strings.HasPrefix(name, hsm.Scheme) {
		l.wrapper = hsm.Key(name)
	} else if name != "" {
		l.wrapper = &passphrase{file: name, derived: map[derivation][]byte{}}
	}
	return l
}

var processLocks sync.Map

// ProcessLock returns the lock that [LockVariable] names. All vaults share it,
// so that a process pays for Argon2id once.
func ProcessLock() *Lock {
	name := os.Getenv(LockVariable)
	lock, _ := processLocks.LoadOrStore(name, NewLock(name))
	return lock.(*Lock)
}

// Format keeps the keys out of formatted text.
func (*Lock) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[lock]") }

// The second recommended option of RFC 9106 section 4.
const (
	argonPasses = 3
	argonKiB    = 64 << 10
	argonLanes  = 4
	saltSize    = 16
)

const (
	minPassphrase     = 16
	maxPassphraseFile = 4 << 10
)

// A passphrase wraps a key as salt ‖ nonce ‖ ciphertext. [Lock.mu] guards it.
type passphrase struct {
	file    string
	derived map[derivation][]byte
	// proven has a salt that new wrappings reuse, so that one derivation opens all
	// the vaults of a scheme.
	proven derivation
}

type derivation struct{ passphrase, salt string }

func (*passphrase) Method() string { return "argon2id" }

func (p *passphrase) Wrap(key []byte) ([]byte, error) {
	words, err := p.read()
	if err != nil {
		return nil, err
	}
	if utf8.RuneCountInString(words) < minPassphrase {
		return nil, fmt.Errorf("the passphrase in %s has fewer than %d characters: make one with 'openssl rand -base64 32'", p.file, minPassphrase)
	}
	if p.proven.passphrase != words {
		p.proven = derivation{words, string(random(saltSize))}
	}
	return append([]byte(p.proven.salt), encrypt(p.derive(p.proven), key, nil)...), nil
}

func (p *passphrase) Unwrap(wrapped []byte) ([]byte, error) {
	words, err := p.read()
	if err != nil {
		return nil, err
	}
	if len(wrapped) < saltSize {
		return nil, errors.New("its wrapped key is cut off: restore the vault from a backup")
	}
	d := derivation{words, string(wrapped[:saltSize])}
	key, err := decrypt(p.derive(d), wrapped[saltSize:], nil)
	if err != nil {
		return nil, fmt.Errorf("the passphrase in %s is not the one that it is encrypted under", p.file)
	}
	p.proven = d
	return key, nil
}

func (p *passphrase) derive(d derivation) []byte {
	if p.derived[d] == nil {
		p.derived[d] = argon2.IDKey([]byte(d.passphrase), []byte(d.salt), argonPasses, argonKiB, argonLanes, keySize)
	}
	return p.derived[d]
}

// read gives the same passphrase however an editor has saved it.
func (p *passphrase) read() (string, error) {
	content, err := text.ReadFile(p.file, maxPassphraseFile)
	if err != nil {
		// Not wrapped, or it would pass for a secret that does not exist yet. Nor does
		// it repeat a name that may be the passphrase itself.
		cause := "it must be a small text file"
		if path := new(os.PathError); errors.As(err, &path) {
			cause = path.Err.Error()
		}
		return "", fmt.Errorf("the passphrase file cannot be read (%s): give its path, as in %s=/etc/sluier/passphrase", cause, LockVariable)
	}
	return string(norm.NFC.Bytes(bytes.TrimSpace(content))), nil
}

package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/lockedfile"
)

// An encrypted secret is
//
//	sealedMark ‖ key ID ‖ nonce ‖ XChaCha20-Poly1305 of the secret, bound to its name
//
// and its data key is in a file wrapped-ID-RANDOM.METHOD. A key can have several
// wrappings and a vault several keys, so that no step has to overwrite one.
const (
	sealedMark     = "sluier sealed secret 1\n"
	wrappingPrefix = "wrapped-"
	idSize         = 16
)

// A keyID is the start of a data key's hash, in hex.
type keyID string

type dataKey struct{ secret []byte }

func (k *dataKey) id() keyID {
	sum := sha256.Sum256(k.secret)
	return keyID(hex.EncodeToString(sum[:idSize/2]))
}

func (k *dataKey) seal(name string, secret []byte) []byte {
	return append([]byte(sealedMark+k.id()), encrypt(k.secret, secret, []byte(name))...)
}

func isSealed(content []byte) bool { return bytes.HasPrefix(content, []byte(sealedMark)) }

func (v Vault) unseal(name string, content []byte) ([]byte, error) {
	if content = content[len(sealedMark):]; len(content) > idSize {
		key, err := v.dataKey(keyID(content[:idSize]))
		if err != nil {
			return nil, err
		}
		if secret, err := decrypt(key.secret, content[idSize:], []byte(name)); err == nil {
			return secret, nil
		}
	}
	return nil, fmt.Errorf("the secret %s in %s is damaged, or had another name: restore it from a backup", name, v.dir)
}

// A wrapping is the name of a file with a wrapped data key.
type wrapping string

func isWrapping(name string) bool {
	return strings.HasPrefix(name, wrappingPrefix) && len(name) > len(wrappingPrefix)+idSize
}

func (w wrapping) id() keyID { return keyID(w[len(wrappingPrefix):][:idSize]) }

func (w wrapping) method() string { return strings.TrimPrefix(filepath.Ext(string(w)), ".") }

func (v Vault) wrappings() (found []wrapping, _ error) {
	names, err := v.files()
	for _, name := range names {
		if isWrapping(name) {
			found = append(found, wrapping(name))
		}
	}
	return found, err
}

// dataKey's errors never are fs.ErrNotExist, on which a secret would be made anew.
func (v Vault) dataKey(id keyID) (*dataKey, error) {
	v.lock.mu.Lock()
	defer v.lock.mu.Unlock()
	if key := v.lock.keys[id]; key != nil {
		return key, nil
	}
	wrappings, err := v.wrappings()
	if err != nil {
		return nil, err
	}
	cause := "the file with its wrapped key is missing: restore the whole folder from a backup"
	// One that this lock can try says most about a failure, so it comes last.
	slices.SortStableFunc(wrappings, func(a, b wrapping) int { return v.lock.fit(a) - v.lock.fit(b) })
	for _, w := range wrappings {
		if w.id() != id {
			continue
		}
		key, err := v.unwrap(w)
		if err == nil {
			v.lock.keys[id] = key
			return key, nil
		}
		cause = err.Error()
	}
	return nil, fmt.Errorf("the vault %s does not open: %s", v.dir, cause)
}

func (l *Lock) fit(w wrapping) int {
	if l.wrapper != nil && l.wrapper.Method() == w.method() {
		return 1
	}
	return 0
}

func (v Vault) unwrap(w wrapping) (*dataKey, error) {
	if v.lock.fit(w) == 0 {
		return nil, fmt.Errorf("it is encrypted (%s): set %s to its passphrase file or token", w.method(), LockVariable)
	}
	wrapped, err := v.Public().Get(string(w))
	if err != nil {
		return nil, err
	}
	secret, err := v.lock.wrapper.Unwrap(wrapped)
	if err != nil {
		return nil, err
	}
	if key := (&dataKey{secret}); len(secret) == keySize && key.id() == w.id() {
		return key, nil
	}
	return nil, fmt.Errorf("%s holds another key than its name says: restore it from a backup", w)
}

var errNoLock = errors.New("there is no passphrase or token: set " + LockVariable)

// wrap adds a wrapping, and proves that it opens before anything depends on it.
func (v Vault) wrap(key *dataKey) error {
	v.lock.mu.Lock()
	defer v.lock.mu.Unlock()
	if v.lock.wrapper == nil {
		return errNoLock
	}
	wrapped, err := v.lock.wrapper.Wrap(key.secret)
	if err != nil {
		return err
	}
	w := wrapping(fmt.Sprintf("%s%s-%x.%s", wrappingPrefix, key.id(), random(4), v.lock.wrapper.Method()))
	if err := v.write(string(w), wrapped, os.Link); err != nil {
		return err
	}
	if _, err := v.unwrap(w); err != nil {
		return errors.Join(err, v.Public().Delete(string(w)))
	}
	v.lock.keys[key.id()] = key
	return nil
}

// keyForWriting returns nil if the vault is plain and stays so.
func (v Vault) keyForWriting() (*dataKey, error) {
	if v.lock == nil {
		return nil, nil
	}
	names, err := v.files()
	if err != nil || !slices.ContainsFunc(names, isWrapping) && (len(names) > 0 || v.lock.wrapper == nil) {
		return nil, err
	}
	return v.firstKey()
}

// firstKey returns the vault's data key, making it if there is none.
func (v Vault) firstKey() (*dataKey, error) {
	wrappings, err := v.wrappings()
	if err != nil {
		return nil, err
	}
	if len(wrappings) > 0 {
		return v.dataKey(wrappings[0].id())
	}
	key := &dataKey{random(keySize)}
	return key, v.wrap(key)
}

// alone makes a change while other processes wait with theirs, so that none is
// lost to [Vault.Encrypt].
func (v Vault) alone(change func() error) error {
	if v.lock == nil {
		return change()
	}
	if err := os.MkdirAll(v.dir, 0o700); err != nil {
		return err
	}
	file, err := lockedfile.OpenFile(filepath.Join(v.dir, ".writing"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(change(), file.Close())
}

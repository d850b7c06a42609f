// Package vault keeps a compartment's keys, apart from its store, so that a
// copy of the database alone opens nothing.
//
// [At] gives a folder of plain files, also for what is handed to a user.
// [Vault.Under] adds encryption at rest: each secret is sealed, together with its
// name, under a data key, and a [Lock] wraps that key under a passphrase or a
// token. A vault that is new when it meets a lock is encrypted from the start. One
// that is plain stays so until [Vault.Encrypt]. [Relock] changes the lock.
//
// Encryption protects a copy of the folder. It is no defence against someone who
// can write to it, since a plain file is always read as it is.
package vault

import (
	"encoding"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

const temporaryFiles = ".new-*"

// A Vault is a folder of secrets, one to a file, that only its owner can read.
type Vault struct {
	dir  string
	lock *Lock // nil where files are read and written as they are
}

// At returns the plain vault in dir, which is made when the first secret is kept.
func At(dir string) Vault { return Vault{dir: dir} }

// Under returns the same vault, with the lock that opens it if it is encrypted.
func (v Vault) Under(lock *Lock) Vault { return Vault{v.dir, lock} }

// Public returns the same folder, for files that must be readable without the lock.
func (v Vault) Public() Vault { return At(v.dir) }

// Get returns a secret, or an error that is [fs.ErrNotExist].
func (v Vault) Get(name string) ([]byte, error) {
	path, err := v.path(name)
	if err != nil {
		return nil, err
	}
	content, err := os.ReadFile(path)
	if err != nil || v.lock == nil || !isSealed(content) {
		return content, err
	}
	return v.unseal(name, content)
}

// Names lists the secrets, in order.
func (v Vault) Names() ([]string, error) {
	names, err := v.files()
	return slices.DeleteFunc(names, isWrapping), err
}

func (v Vault) files() (names []string, _ error) {
	entries, err := os.ReadDir(v.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}

// Once returns a secret, which create makes the first time. When several
// processes race, all get the winner's.
func (v Vault) Once(name string, create func() ([]byte, error)) ([]byte, error) {
	secret, err := v.Get(name)
	if !errors.Is(err, fs.ErrNotExist) {
		return secret, err
	}
	if secret, err = create(); err != nil {
		return nil, fmt.Errorf("make the secret %s: %w", name, err)
	}
	if err := v.keep(name, secret, os.Link); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return v.Get(name)
}

// Load is Once for a secret that unmarshals itself.
func (v Vault) Load(name string, into encoding.BinaryUnmarshaler, create func() ([]byte, error)) error {
	secret, err := v.Once(name, create)
	if err != nil {
		return err
	}
	if err := into.UnmarshalBinary(secret); err != nil {
		return fmt.Errorf("the secret %s in %s is damaged: %w", name, v.dir, err)
	}
	return nil
}

// Put keeps a secret, replacing any of that name.
func (v Vault) Put(name string, secret []byte) error { return v.keep(name, secret, os.Rename) }

// Delete removes a secret, if it is there.
func (v Vault) Delete(name string) error {
	path, err := v.path(name)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return v.alone(func() error {
		if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return nil
	})
}

// keep writes a secret, sealed if the vault is encrypted.
func (v Vault) keep(name string, secret []byte, publish func(from, to string) error) error {
	return v.alone(func() error {
		key, err := v.keyForWriting()
		if err != nil {
			return err
		}
		if key != nil {
			secret = key.seal(name, secret)
		}
		return v.write(name, secret, publish)
	})
}

// write makes a secret appear whole and durably, or not at all.
func (v Vault) write(name string, secret []byte, publish func(from, to string) error) error {
	path, err := v.path(name)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(v.dir, 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(v.dir, temporaryFiles)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(secret)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := publish(f.Name(), path); err != nil {
		return err
	}
	return syncFolder(v.dir)
}

func (v Vault) path(name string) (string, error) {
	if !filepath.IsLocal(name) || filepath.Base(name) != name {
		return "", fmt.Errorf("%q is not the name of a secret", name)
	}
	return filepath.Join(v.dir, name), nil
}

func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a folder
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

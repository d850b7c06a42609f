package vault

import (
	"os"
	"path/filepath"
	"slices"
	"time"
)

// Encrypt seals every plain secret but those named as public, and counts them.
// It replaces one file at a time, so after a crash it can simply be run again.
func (v Vault) Encrypt(public ...string) (sealed int, err error) {
	if v.lock == nil {
		return 0, errNoLock
	}
	err = v.alone(func() error {
		key, err := v.firstKey()
		if err != nil {
			return err
		}
		plain, err := v.Plain(public...)
		if err != nil {
			return err
		}
		for _, name := range plain {
			secret, err := v.Public().Get(name)
			if err != nil {
				return err
			}
			if err := v.write(name, key.seal(name, secret), os.Rename); err != nil {
				return err
			}
			sealed++
		}
		return v.removeLeftovers()
	})
	return sealed, err
}

// removeLeftovers removes what a crash in the middle of a write has left in plain.
// A recent file may be a public one that is being written.
func (v Vault) removeLeftovers() error {
	entries, err := os.ReadDir(v.dir)
	for _, entry := range entries {
		temporary, _ := filepath.Match(temporaryFiles, entry.Name())
		if info, gone := entry.Info(); err == nil && temporary && gone == nil && time.Since(info.ModTime()) > time.Minute {
			err = v.Public().Delete(entry.Name())
		}
	}
	return err
}

// Plain lists the secrets that are not encrypted, apart from those named as public.
func (v Vault) Plain(public ...string) (plain []string, _ error) {
	names, err := v.Names()
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if slices.Contains(public, name) {
			continue
		}
		content, err := v.Public().Get(name)
		if err != nil {
			return nil, err
		}
		if !isSealed(content) {
			plain = append(plain, name)
		}
	}
	return plain, nil
}

// Relock puts encrypted vaults under another lock. The old wrappings go only
// when every vault has a new one, so at any moment one of the two locks opens them
// all, and Relock can be run again. Secrets and data keys stay as they are: a
// process that has opened a vault goes on.
func Relock(to *Lock, vaults ...Vault) error {
	obsolete := make([][]wrapping, len(vaults))
	for i, v := range vaults {
		err := v.alone(func() (err error) {
			obsolete[i], err = v.addWrappings(to)
			return err
		})
		if err != nil {
			return err
		}
	}
	for i, v := range vaults {
		for _, w := range obsolete[i] {
			if err := v.Delete(string(w)); err != nil {
				return err
			}
		}
		if err := syncFolder(v.dir); err != nil {
			return err
		}
	}
	return nil
}

// addWrappings wraps each data key under a lock, and returns the earlier wrappings.
func (v Vault) addWrappings(to *Lock) ([]wrapping, error) {
	earlier, err := v.wrappings()
	if err != nil {
		return nil, err
	}
	for i, w := range earlier {
		if i > 0 && earlier[i-1].id() == w.id() {
			continue
		}
		key, err := v.dataKey(w.id())
		if err != nil {
			// An earlier run may have got further.
			if key, _ = v.Under(to).dataKey(w.id()); key == nil {
				return nil, err
			}
		}
		if err := v.Under(to).wrap(key); err != nil {
			return nil, err
		}
	}
	return earlier, nil
}

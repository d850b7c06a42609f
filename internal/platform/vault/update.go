package vault

import (
	"errors"
	"io"
	"os"

	"github.com/rogpeppe/go-internal/lockedfile"
)

// Update overwrites a value that changes too often for [Vault.Put], while other
// processes wait. Change gets the present value, empty at first, and returns nil
// to keep it. The new one survives a crash of the process, but a power cut may
// leave an older or a broken one, and so may a Get at the same moment. It is
// never encrypted, so it must be no secret.
func (v Vault) Update(name string, change func(old []byte) ([]byte, error)) (err error) {
	path, err := v.path(name)
	if err != nil {
		return err
	}
	f, err := lockedfile.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	old, err := io.ReadAll(f)
	if err != nil {
		return err
	}
	value, err := change(old)
	if err != nil || value == nil {
		return err
	}
	if _, err := f.WriteAt(value, 0); err != nil || len(value) >= len(old) {
		return err
	}
	return f.Truncate(int64(len(value)))
}

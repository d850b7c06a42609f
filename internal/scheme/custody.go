package scheme

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/activation"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/compartment/keys"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/shares"
	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// irreplaceable are the compartments on whose secrets every pseudonym depends.
// Together those secrets link any pseudonym to a BSN, so they are never in one backup.
var irreplaceable = map[string]struct {
	collect func(vault.Vault) (api.Secret, error)
	spread  func(api.Secret) (map[string][]byte, error)
}{
	"keys":       {keys.Irreplaceable, keys.VaultFiles},
	"activation": {activation.Irreplaceable, activation.VaultFiles},
}

// SplitSecrets returns shares of what keys or activation cannot get back in any other way.
func (s *Scheme) SplitSecrets(compartment string, needed, total int) ([]shares.Share, error) {
	secrets, known := irreplaceable[compartment]
	h := s.Home(compartment)
	if !known || h == nil {
		return nil, fmt.Errorf("%w: this folder has no master keys of %.40q", api.ErrNotFound, compartment)
	}
	secret, err := secrets.collect(h.Vault)
	if err != nil {
		return nil, err
	}
	return shares.Split(compartment, secret, needed, total)
}

// A Recovery is what [RecoverSecrets] has done.
type Recovery struct {
	Compartment string
	Written     []string
	vault       vault.Vault
}

// RecoverSecrets puts the missing secrets of a compartment back in dir. It
// overwrites nothing. Whether they are this scheme's shows when it is opened.
func RecoverSecrets(dir string, given []shares.Share) (r Recovery, err error) {
	var secret api.Secret
	if r.Compartment, secret, err = shares.Combine(given); err != nil {
		return r, err
	}
	secrets, known := irreplaceable[r.Compartment]
	if !known {
		return r, fmt.Errorf("the shares are of %q, which has no master keys here", r.Compartment)
	}
	files, err := secrets.spread(secret)
	if err != nil {
		return r, err
	}
	r.vault = home.At(dir, r.Compartment).Vault
	var missing []string
	for _, name := range slices.Sorted(maps.Keys(files)) {
		switch there, err := r.vault.Get(name); {
		case errors.Is(err, fs.ErrNotExist):
			missing = append(missing, name)
		case err != nil:
			return r, err
		case !bytes.Equal(there, files[name]):
			return r, fmt.Errorf("%s has another %s than the shares: they are another scheme's, or the file is damaged and must be moved away first", r.Compartment, name)
		}
	}
	for _, name := range missing {
		if _, err := r.vault.Once(name, func() ([]byte, error) { return files[name], nil }); err != nil {
			return r, err
		}
		r.Written = append(r.Written, name)
	}
	return r, nil
}

// Undo removes what was written.
func (r Recovery) Undo() (err error) {
	for _, name := range r.Written {
		err = errors.Join(err, r.vault.Delete(name))
	}
	return err
}

// PublicFiles names what stays plain in a home's vault when it is encrypted.
func PublicFiles(h *home.Home) []string {
	if h.Name == "audit" {
		return audit.PublicFiles
	}
	return nil
}

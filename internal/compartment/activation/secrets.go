package activation

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/keyset"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/polymorph"
)

const secretsFile = "secrets.der"

// openSecrets takes no others than those that the store was first used with,
// since they would change every pseudonym.
func openSecrets(ctx context.Context, h *home.Home, db *store.DB) (*polymorph.ActivationSecrets, error) {
	known, err := store.Column[[]byte](db.Row(ctx, "SELECT hash FROM fingerprint"))
	if err != nil && !errors.Is(err, store.ErrNoRows) {
		return nil, err
	}
	kept, err := h.Vault.Once(secretsFile, func() ([]byte, error) { return generate(h, known != nil) })
	if err != nil {
		return nil, err
	}
	secrets := new(polymorph.ActivationSecrets)
	if err := secrets.UnmarshalBinary(kept); err != nil {
		return nil, fmt.Errorf("the secret %s is damaged: %w", secretsFile, err)
	}
	hash := sha256.Sum256(kept)
	if known == nil {
		known, err = store.Column[[]byte](db.Returning(ctx,
			"INSERT INTO fingerprint (id, hash) VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET id = 1 RETURNING hash", hash[:]))
	}
	if err == nil && !bytes.Equal(known, hash[:]) {
		err = keyset.ErrForeign
	}
	return secrets, err
}

func generate(h *home.Home, used bool) ([]byte, error) {
	if _, err := h.Vault.Get(keysFile); used || !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.New("the activation secrets of this scheme are missing: restore them from a backup, or with 'sluier key restore'")
	}
	secrets, err := polymorph.GenerateActivationSecrets(rand.Reader)
	if err != nil {
		return nil, err
	}
	return secrets.MarshalBinary()
}

// Irreplaceable returns the secrets in a vault that the key authority cannot issue again.
func Irreplaceable(v vault.Vault) (api.Secret, error) { return v.Get(secretsFile) }

// VaultFiles is the inverse of [Irreplaceable].
func VaultFiles(secrets api.Secret) (map[string][]byte, error) {
	return map[string][]byte{secretsFile: secrets}, new(polymorph.ActivationSecrets).UnmarshalBinary(secrets)
}

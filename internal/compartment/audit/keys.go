package audit

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"golang.org/x/mod/sumdb/note"

	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// The log's files in the vault.
const (
	privateKeyFile = "checkpoint.key" // the signing key, and on a second line its public key
	publicKeyFile  = "checkpoint.pub" // all that verifying needs
)

type keys struct {
	signer   note.Signer
	verifier note.Verifier
	public   string
}

func makeKeys(v vault.Vault, origin string) error {
	pair, err := v.Once(privateKeyFile, func() ([]byte, error) {
		if origin == "" {
			origin = "sluier/audit/" + strings.ToLower(rand.Text())
		}
		private, public, err := note.GenerateKey(rand.Reader, origin)
		if err != nil {
			return nil, err
		}
		if _, err := note.NewSigner(private); err != nil {
			return nil, fmt.Errorf("the origin %q has a space or a plus sign; write it like login.example/audit", origin)
		}
		return []byte(private + "\n" + public + "\n"), nil
	})
	if err != nil {
		return err
	}
	_, public, _ := strings.Cut(string(pair), "\n")
	return v.Public().Put(publicKeyFile, []byte(public))
}

func readKeys(v vault.Vault) (k keys, err error) {
	pair, err := v.Get(privateKeyFile)
	if errors.Is(err, fs.ErrNotExist) {
		return k, fmt.Errorf("its signing key is missing: restore it from a backup (%w)", err)
	}
	if err != nil {
		return k, err
	}
	private, public, _ := strings.Cut(strings.TrimSpace(string(pair)), "\n")
	k.public = public
	if k.signer, err = note.NewSigner(private); err == nil {
		k.verifier, err = note.NewVerifier(public)
	}
	if err != nil {
		return k, fmt.Errorf("the key %s is damaged: restore it from a backup", privateKeyFile)
	}
	return k, nil
}

func readPublicKey(v vault.Vault) (note.Verifier, error) {
	public, err := v.Get(publicKeyFile)
	if err != nil {
		return nil, err
	}
	return note.NewVerifier(strings.TrimSpace(string(public)))
}

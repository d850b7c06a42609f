package backup

import (
	"errors"
	"io"

	"filippo.io/age"
)

// A backup with keys is an age file, so that it can be opened without Sluier.
const ageIntro = "age-encryption.org/v1\n"

// Work factors: scrypt takes 2^n KiB of memory.
const (
	defaultWork = 18
	maxWork     = 20
)

func encrypt(to io.Writer, passphrase []byte, work int) (io.WriteCloser, error) {
	recipient, err := age.NewScryptRecipient(string(passphrase))
	if err != nil {
		return nil, err
	}
	recipient.SetWorkFactor(work)
	return age.Encrypt(to, recipient)
}

func decrypt(from io.Reader, passphrase []byte) (io.Reader, error) {
	identity, err := age.NewScryptIdentity(string(passphrase))
	if err != nil {
		return nil, err
	}
	identity.SetMaxWorkFactor(maxWork)
	plain, err := age.Decrypt(from, identity)
	if errors.As(err, new(*age.NoIdentityMatchError)) {
		return nil, errors.New("the passphrase is wrong")
	}
	if err != nil {
		return nil, damaged(err)
	}
	return plain, nil
}

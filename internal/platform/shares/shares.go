// Package shares splits a secret into texts of which any k give it back, and
// fewer tell nothing but its name and size.
//
// The secret is encrypted under a random scalar of ristretto255, and that scalar
// is shared after Shamir, with Feldman's commitments. Every share carries the
// ciphertext and the commitments, so nothing else has to be kept, and each can be
// checked alone: [Parse] names the line with a typing error, and [Combine] the
// share of another backup.
package shares

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cloudflare/circl/group"
	"github.com/cloudflare/circl/secretsharing"
	"golang.org/x/crypto/cryptobyte"

	"github.com/sluier-eid/sluier/internal/platform/vault"
)

// MaxShares is the most shares of one secret.
const MaxShares = 32

const (
	format      = 1
	elementSize = 32
)

var curve = group.Ristretto255

// A Share is one holder's part. It prints as redacted.
type Share struct {
	// Name says what the secret is.
	Name          string
	Number        int
	Needed, Total int
	// Source says where the share came from, for errors.
	Source string

	value       group.Scalar
	commitments secretsharing.SecretCommitment
	sealed      []byte
}

// Split returns total shares, of which any needed give the secret.
func Split(name string, secret []byte, needed, total int) ([]Share, error) {
	if needed < 2 || needed > total || total > MaxShares {
		return nil, fmt.Errorf("need at least 2 shares and no more than there are, of at most %d", MaxShares)
	}
	if len(name) > maxName || len(secret) > maxSecret {
		return nil, fmt.Errorf("shares hold at most %d bytes, under a name of at most %d", maxSecret, maxName)
	}
	scalar := curve.RandomNonZeroScalar(rand.Reader)
	key, err := keyOf(scalar, name)
	if err != nil {
		return nil, err
	}
	sharing := secretsharing.New(rand.Reader, uint(needed-1), scalar)
	share := Share{Name: name, Needed: needed, Total: total, commitments: sharing.CommitSecret(), sealed: key.Seal(secret)}
	var shares []Share
	for i, part := range sharing.Share(uint(total)) {
		share.Number, share.value = i+1, part.Value
		shares = append(shares, share)
	}
	return shares, nil
}

func keyOf(scalar group.Scalar, name string) (*vault.Key, error) {
	raw, err := scalar.MarshalBinary()
	if err != nil {
		return nil, err
	}
	return vault.KeyFrom(raw, "sluier shares of "+name)
}

// Combine returns the secret. It refuses shares of different backups, and says
// which is of which.
func Combine(shares []Share) (name string, secret []byte, _ error) {
	if len(shares) == 0 {
		return "", nil, errors.New("there is no share to restore from")
	}
	if err := sameBackup(shares); err != nil {
		return "", nil, err
	}
	var parts []secretsharing.Share
	var numbers []int
	for _, s := range shares {
		if !slices.Contains(numbers, s.Number) {
			parts, numbers = append(parts, s.part()), append(numbers, s.Number)
		}
	}
	first := shares[0]
	if len(parts) < first.Needed {
		return "", nil, fmt.Errorf("it takes %d different shares, and there are only the numbers %v: add %d more", first.Needed, numbers, first.Needed-len(parts))
	}
	scalar, err := secretsharing.Recover(uint(first.Needed-1), parts)
	if err != nil {
		return "", nil, err
	}
	key, err := keyOf(scalar, first.Name)
	if err == nil {
		secret, err = key.Open(first.sealed)
	}
	return first.Name, secret, err
}

func sameBackup(shares []Share) error {
	var backups []string
	sources := map[string][]string{}
	for _, s := range shares {
		backup := fmt.Sprintf("backup %s of %q", s.Backup(), s.Name)
		if sources[backup] == nil {
			backups = append(backups, backup)
		}
		sources[backup] = append(sources[backup], s.Source)
	}
	if len(backups) == 1 {
		return nil
	}
	for i, backup := range backups {
		backups[i] = strings.Join(sources[backup], ", ") + ": " + backup
	}
	return fmt.Errorf("the shares are of different backups (%s): give those of one", strings.Join(backups, "; "))
}

// Backup is a fingerprint that the shares of one [Split] have in common.
func (s Share) Backup() string {
	sum := sha256.Sum256(s.common())
	return alphabet.EncodeToString(sum[:10])
}

func (s Share) part() secretsharing.Share {
	return secretsharing.Share{ID: curve.NewScalar().SetUint64(uint64(s.Number)), Value: s.value}
}

func (s Share) common() []byte {
	var b cryptobyte.Builder
	b.AddBytes([]byte{byte(s.Needed), byte(s.Total)})
	b.AddUint8LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes([]byte(s.Name)) })
	for _, c := range s.commitments {
		raw, _ := c.MarshalBinaryCompress() // cannot fail in this group
		b.AddBytes(raw)
	}
	b.AddBytes(s.sealed)
	return b.BytesOrPanic()
}

func (s Share) marshal() []byte {
	value, _ := s.value.MarshalBinary() // cannot fail in this group
	return slices.Concat([]byte{format, byte(s.Number)}, value, s.common())
}

var errAltered = errors.New("every line is right, but the share does not fit its own commitments: it mixes the lines of two shares, or was altered")

func unmarshal(raw cryptobyte.String) (s Share, _ error) {
	var version, number, needed, total uint8
	var value, element []byte
	var name cryptobyte.String
	if raw.ReadUint8(&version) && version != format {
		return s, errors.New("a later release made it: upgrade to read it")
	}
	s.value = curve.NewScalar()
	if !raw.ReadUint8(&number) || !raw.ReadBytes(&value, elementSize) || !raw.ReadUint8(&needed) || !raw.ReadUint8(&total) ||
		!raw.ReadUint8LengthPrefixed(&name) || s.value.UnmarshalBinary(value) != nil || needed < 2 || needed > MaxShares || len(name) > maxName {
		return s, errAltered
	}
	for range needed {
		c := curve.NewElement()
		if !raw.ReadBytes(&element, elementSize) || c.UnmarshalBinary(element) != nil {
			return s, errAltered
		}
		s.commitments = append(s.commitments, c)
	}
	s.Name, s.Number, s.Needed, s.Total, s.sealed = string(name), int(number), int(needed), int(total), bytes.Clone(raw)
	if !secretsharing.Verify(uint(needed-1), s.part(), s.commitments) {
		return s, errAltered
	}
	return s, nil
}

// Format keeps the share out of formatted text.
func (Share) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[share]") }

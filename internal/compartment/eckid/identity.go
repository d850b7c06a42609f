package eckid

import (
	"bytes"
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha512"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/platform/vault"
	"github.com/sluier-eid/sluier/internal/protocol/eck"
)

var errOtherKeys = errors.New("the vault lacks the keys that the store was made with, so every pupil's ECK iD would change; restore the folder secrets from a backup")

// establish settles the environment, prefixes and keys. It refuses to go on
// with others than the store was made with.
func (s *Service) establish(ctx context.Context, c Config) error {
	return s.db.Write(ctx, func(tx *store.Tx) error {
		var pinned Config
		var check []byte
		err := tx.Row(ctx, `SELECT environment, stamp_prefix, eck_prefix, keys_check FROM identity`).
			Scan(&pinned.Environment, &pinned.StampseudonymPrefix, &pinned.EckIDPrefix, &check)
		first := errors.Is(err, store.ErrNoRows)
		if err != nil && !first {
			return err
		}
		c.Environment = cmp.Or(c.Environment, pinned.Environment)
		c.StampseudonymPrefix = cmp.Or(c.StampseudonymPrefix, pinned.StampseudonymPrefix)
		c.EckIDPrefix = cmp.Or(c.EckIDPrefix, pinned.EckIDPrefix)
		if !first && (c.Environment != pinned.Environment || c.StampseudonymPrefix != pinned.StampseudonymPrefix || c.EckIDPrefix != pinned.EckIDPrefix) {
			return fmt.Errorf("this number service was made as %s, with the prefixes %s and %s; keep those settings, or use another folder",
				pinned.Environment, pinned.StampseudonymPrefix, pinned.EckIDPrefix)
		}
		if s.config, err = c.withDefaults(); err != nil {
			return err
		}
		if s.keys, err = loadKeys(s.home.Vault, s.config, first); err != nil {
			return err
		}
		if !first {
			if !bytes.Equal(check, s.keys.check()) {
				return errOtherKeys
			}
			return nil
		}
		_, err = tx.Exec(ctx, `INSERT INTO identity (id, environment, stamp_prefix, eck_prefix, keys_check) VALUES (1, $1, $2, $3, $4)`,
			s.config.Environment, s.config.StampseudonymPrefix, s.config.EckIDPrefix, s.keys.check())
		if err != nil {
			return err
		}
		return s.addStandardConcepts(ctx, tx)
	})
}

// keys derive the identifiers of one environment, and seal what it stores.
type keys struct {
	*vault.Key
	stamp, eck             []byte
	stampPrefix, eckPrefix string
}

func loadKeys(v vault.Vault, c Config, create bool) (*keys, error) {
	k := &keys{stampPrefix: c.StampseudonymPrefix, eckPrefix: c.EckIDPrefix}
	for name, into := range map[string]*[]byte{"stampseudonym": &k.stamp, "eckid": &k.eck} {
		var err error
		*into, err = v.Once(string(c.Environment)+"-"+name+".key", func() ([]byte, error) {
			if !create {
				return nil, fs.ErrNotExist
			}
			key := make([]byte, sha512.Size)
			rand.Read(key)
			return key, nil
		})
		if errors.Is(err, fs.ErrNotExist) {
			return nil, errOtherKeys
		}
		if err != nil {
			return nil, err
		}
	}
	var err error
	k.Key, err = v.Key("store")
	return k, err
}

func (k *keys) check() []byte { return k.Tag(append(mac(k.stamp, nil), mac(k.eck, nil)...)) }

func mac(key, message []byte) []byte {
	h := hmac.New(sha512.New, key)
	h.Write(message)
	return h.Sum(nil)
}

// An hpgn is the first-level hash of a pupil's number.
type hpgn [32]byte

// Format keeps the hash out of formatted text.
func (hpgn) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[hpgn]") }

var (
	errHPGN          = eck.InvalidHPGN.Faultf("an hpgn is 64 hexadecimal digits: the scrypt hash of the PGN")
	errStampseudonym = eck.InvalidStampseudonym.Faultf("a stampseudonym is this environment's prefix and 128 lower-case hexadecimal digits; retrieve it here first")
)

func parseHPGN(s string) (h hpgn, err error) {
	if len(s) != hex.EncodedLen(len(h)) {
		return h, errHPGN
	}
	if _, err := hex.Decode(h[:], []byte(s)); err != nil {
		return h, errHPGN
	}
	return h, nil
}

// stampseudonym is an hpgn's own, whatever it replaced.
func (k *keys) stampseudonym(h hpgn) string {
	return k.stampPrefix + hex.EncodeToString(mac(k.stamp, h[:]))
}

// eckID checks the form of the stampseudonym only: none is stored to compare with.
func (k *keys) eckID(stampseudonym, chain, sector string) (string, error) {
	digits, ours := strings.CutPrefix(stampseudonym, k.stampPrefix)
	if !ours || len(digits) != hex.EncodedLen(sha512.Size) || strings.Trim(digits, "0123456789abcdef") != "" {
		return "", errStampseudonym
	}
	var message []byte
	for _, part := range []string{stampseudonym, chain, sector} {
		message = append(binary.BigEndian.AppendUint32(message, uint32(len(part))), part...)
	}
	return k.eckPrefix + hex.EncodeToString(mac(k.eck, message)), nil
}

func (k *keys) unseal(sealed []byte) ([]byte, error) {
	plain, err := k.Open(sealed)
	if err != nil {
		return nil, eck.HashOperation.Faultf("a stored value does not open with the service's keys; tell the service desk")
	}
	return plain, nil
}

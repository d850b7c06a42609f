package sm

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"slices"

	"github.com/aead/cmac"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// Cipher is the key size. Its value is the last arc of the protocol
// identifiers of PACE and Chip Authentication.
type Cipher byte

// The ciphers: the cards use AES-256, the standards' examples AES-128.
const (
	AES128 Cipher = 2
	AES256 Cipher = 4
)

const macSize = 8

// Key is an AES key.
type Key struct {
	redacted.Value
	bytes [32]byte
	short bool
}

// Keys are the two keys of a channel.
type Keys struct {
	Enc Key `json:"enc"`
	MAC Key `json:"mac"`
}

// derive is the key derivation function of BSI TR-03110-3, A.2.3.
func (c Cipher) derive(secret, nonce []byte, purpose byte) Key {
	input := slices.Concat(secret, nonce, []byte{0, 0, 0, purpose})
	if c == AES128 {
		key, sum := Key{short: true}, sha1.Sum(input)
		copy(key.bytes[:16], sum[:])
		return key
	}
	return Key{bytes: sha256.Sum256(input)}
}

// Keys derives a channel's keys. Only Chip Authentication 2 has a nonce.
func (c Cipher) Keys(secret, nonce []byte) Keys {
	return Keys{Enc: c.derive(secret, nonce, 1), MAC: c.derive(secret, nonce, 2)}
}

// PasswordKey derives the key that hides the nonce of PACE.
func (c Cipher) PasswordKey(password []byte) Key { return c.derive(password, nil, 3) }

// Token returns the authentication token over a public point (TR-03110-3, A.2.4).
func (k Keys) Token(protocol tlv.OID, point []byte) []byte {
	return k.MAC.sum(tlv.Encode(0x7F49, protocol.Encode(), tlv.Encode(0x86, point)))
}

func (k Key) raw() []byte {
	if k.short {
		return k.bytes[:16]
	}
	return k.bytes[:]
}

// Block returns the block cipher under this key.
func (k Key) Block() cipher.Block {
	block, err := aes.NewCipher(k.raw())
	if err != nil {
		panic(err) // a Key has 16 or 32 bytes
	}
	return block
}

func (k Key) sum(message []byte) []byte {
	tag, err := cmac.Sum(message, k.Block(), aes.BlockSize)
	if err != nil {
		panic(err) // CMAC is defined for AES
	}
	return tag[:macSize]
}

// MarshalText gives the key itself, in base64, for a session that is stored.
func (k Key) MarshalText() ([]byte, error) {
	return base64.StdEncoding.AppendEncode(nil, k.raw()), nil
}

// UnmarshalText reads what MarshalText wrote.
func (k *Key) UnmarshalText(text []byte) error {
	raw, err := base64.StdEncoding.AppendDecode(nil, text)
	if err != nil || len(raw) != 16 && len(raw) != 32 {
		return errors.New("an AES key is 16 or 32 bytes in base64")
	}
	*k = Key{short: len(raw) == 16}
	copy(k.bytes[:], raw)
	return nil
}

package polymorph

import (
	"crypto/hmac"
	cryptorand "crypto/rand"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"io"
	"strconv"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// A masterKey derives the keys of all parties. BSNk's derivations are not
// public, so these are Sluier's own. Changing one changes every pseudonym.
type masterKey [sha512.Size384]byte

// mac is HMAC-SHA-384 of the arguments, each after its length in two bytes.
func (k *masterKey) mac(args ...string) []byte {
	var input []byte
	for _, arg := range args {
		input = append(binary.BigEndian.AppendUint16(input, uint16(len(arg))), arg...)
	}
	h := hmac.New(sha512.New384, k[:])
	h.Write(input)
	return h.Sum(nil)
}

func (k *masterKey) scalar(args ...string) scalar { return brainpool.DeriveScalar(k.mac(args...)) }

// forParty derives AA_D, IE_D or PE_D.
func (k *masterKey) forParty(label string, p Party, schemeKeySet int) scalar {
	return k.scalar(label, p.OIN.digits, strconv.Itoa(p.KeySetVersion), strconv.Itoa(schemeKeySet))
}

// shuffle derives PS_D. It takes no version, so pseudonyms outlive keys.
func (k *masterKey) shuffle(recipient OIN, d Diversifier) scalar {
	return k.scalar("PS", recipient.digits, d.text)
}

// hashToCurve derives W. The number of tries depends on the identity, though in
// a way that cannot be predicted without the key.
func (k *masterKey) hashToCurve(id Identity) point {
	for try := 0; ; try++ {
		if p, ok := brainpool.LiftX(k.mac("W", id.kind.String(), id.Identifier(), strconv.Itoa(try))); ok {
			return p
		}
	}
}

func orSystemRandom(rand io.Reader) io.Reader {
	if rand == nil {
		return cryptorand.Reader
	}
	return rand
}

func readRandom(rand io.Reader, buffers ...[]byte) error {
	for _, buffer := range buffers {
		if _, err := io.ReadFull(orSystemRandom(rand), buffer); err != nil {
			return fmt.Errorf("reading random bytes: %w", err)
		}
	}
	return nil
}

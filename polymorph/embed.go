package polymorph

import (
	"crypto/sha512"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// An identity becomes the x coordinate of a point through OAEP (RFC 8017,
// section 7.1.1), with an empty label and SHA-384 cut to 10 bytes:
//
//	x = 00 ‖ seed ‖ block, both masked
//	block = hash of the label ‖ 01 ‖ version 01 ‖ type ‖ length ‖ identifier ‖ zeros
const (
	seedSize     = 10
	blockPrefix  = "\x38\xb0\x60\xa7\x51\xac\x96\x38\x4c\xd9\x01\x01"
	maxEmbedded  = 15
	identifierAt = len(blockPrefix) + 2
)

var errNoIdentity = errors.New("the message does not decrypt to an identity")

// mask applies MGF1 of seed to data.
func mask(data, seed []byte) {
	stream := sha512.Sum384(append(seed[:len(seed):len(seed)], 0, 0, 0, 0))
	subtle.XORBytes(data, data, stream[:len(data)])
}

func pad(kind IdentityType, identifier string, seed [seedSize]byte) (x [scalarSize]byte) {
	copy(x[1:], seed[:])
	block := x[1+seedSize:]
	copy(block, blockPrefix)
	block[identifierAt-2], block[identifierAt-1] = byte(kind), byte(len(identifier))
	copy(block[identifierAt:], identifier)
	mask(block, seed[:])
	mask(x[1:1+seedSize], block)
	return x
}

func embed(rand io.Reader, id Identity) (point, error) {
	if len(id.Identifier()) > maxEmbedded {
		return point{}, fmt.Errorf("an identifier of more than %d characters can have pseudonyms only", maxEmbedded)
	}
	// Half of all seeds will do, so only a broken source exhausts the tries.
	for range 256 {
		var seed [seedSize]byte
		if err := readRandom(rand, seed[:]); err != nil {
			return point{}, err
		}
		x := pad(id.kind, id.Identifier(), seed)
		// Logius' decryptor of 2018 fails on a second leading zero.
		if p, ok := brainpool.LiftX(x[:]); ok && x[1] != 0 {
			return p, nil
		}
	}
	return point{}, errors.New("the source of randomness repeats itself")
}

// extract undoes embed. Every flaw gives the same error after the same work, so
// that it is no padding oracle.
func extract(p encodedPoint) (Identity, error) {
	x := p.x()
	seed, block := x[1:1+seedSize], x[1+seedSize:]
	mask(seed, block)
	mask(block, seed)

	kind, length, identifier := block[identifierAt-2], int(block[identifierAt-1]), block[identifierAt:]
	valid := subtle.ConstantTimeByteEq(x[0], 0) &
		subtle.ConstantTimeCompare(block[:len(blockPrefix)], []byte(blockPrefix)) &
		subtle.ConstantTimeLessOrEq(length, maxEmbedded)
	for i, b := range identifier {
		valid &= subtle.ConstantTimeLessOrEq(i+1, length) | subtle.ConstantTimeByteEq(b, 0)
	}
	if valid != 1 {
		return Identity{}, errNoIdentity
	}
	id, err := NewIdentity(IdentityType(kind), string(identifier[:length]))
	if err != nil {
		return Identity{}, errNoIdentity
	}
	return id, nil
}

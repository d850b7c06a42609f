package mrtd

import (
	"crypto"
	_ "crypto/sha256" // registers the hashes of Active Authentication
	_ "crypto/sha512"
	"errors"
	"io"

	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// ChallengeSize is the length of the challenge (ICAO 9303-11, 6.1).
const ChallengeSize = 8

// DefaultHash is the hash of a chip that names none, and of ours.
const DefaultHash = crypto.SHA256

const (
	oidActive  tlv.OID = "\x67\x81\x08\x01\x01\x05"             // 2.23.136.1.1.5
	ecdsaPlain tlv.OID = "\x04\x00\x7F\x00\x07\x01\x01\x04\x01" // 0.4.0.127.0.7.1.1.4.1
	oidSHA256          = ecdsaPlain + "\x03"
)

var hashes = map[tlv.OID]crypto.Hash{oidSHA256: crypto.SHA256, ecdsaPlain + "\x04": crypto.SHA384, ecdsaPlain + "\x05": crypto.SHA512}

// KeyFile returns the data group with the public key.
func (l Layout) KeyFile(public curve.Point) []byte {
	return tlv.Encode(l.Key.Tag, curve.EncodePublicKey(curve.P320, public))
}

// ParseKeyFile reads the public key, which must be on brainpoolP320r1.
func (l Layout) ParseKeyFile(file []byte) (curve.Point, error) {
	der, err := tlv.Unwrap(file, l.Key.Tag)
	if err != nil {
		return nil, err
	}
	return curve.ParsePublicKey(curve.P320, der)
}

// SecurityFile returns the DG14 that names ECDSA with SHA-256, beside other SecurityInfos.
func (l Layout) SecurityFile(others ...[]byte) []byte {
	return tlv.Encode(l.Security.Tag, tlv.EncodeSet(append(others, eac.EncodeInfo(oidActive, tlv.EncodeInt(1), oidSHA256.Encode()))...))
}

// ParseSecurityFile returns the hash that DG14 names.
func (l Layout) ParseSecurityFile(file []byte) (crypto.Hash, error) {
	der, err := tlv.Unwrap(file, l.Security.Tag)
	if err != nil {
		return 0, err
	}
	infos, err := eac.ParseInfos(der)
	if err != nil {
		return 0, err
	}
	fields := infos.Find(oidActive)
	if fields == nil {
		return DefaultHash, nil
	}
	hash, known := hashes[tlv.OID(fields.Value(tlv.ObjectID))]
	if !known {
		return 0, errors.New("Active Authentication is not ECDSA with SHA-256, SHA-384 or SHA-512")
	}
	return hash, nil
}

// Challenge returns the command that has the chip sign these bytes.
func Challenge(challenge []byte) apdu.Command {
	return apdu.Command{Instruction: apdu.InternalAuthenticate, Data: challenge, Le: apdu.Any}
}

func digest(hash crypto.Hash, challenge []byte) []byte {
	h := hash.New()
	h.Write(challenge)
	return h.Sum(nil)
}

// Sign is the chip's answer to a challenge.
func Sign(rand io.Reader, key curve.Scalar, challenge []byte) ([]byte, error) {
	return curve.P320.Sign(rand, key, digest(DefaultHash, challenge))
}

// Verify reports whether the chip with this key signed the challenge.
func Verify(public curve.Point, hash crypto.Hash, challenge, signature []byte) bool {
	return curve.P320.Verify(public, digest(hash, challenge), signature)
}

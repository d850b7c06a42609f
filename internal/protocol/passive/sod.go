package passive

import (
	"bytes"
	"crypto"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

const tagSOD tlv.Tag = 0x77

// Group is the number of a data group.
type Group int

// Digests are the signed hashes of an application's data groups.
type Digests struct {
	Hash   crypto.Hash      `json:"hash"`
	Groups map[Group][]byte `json:"groups"`
}

// Check compares a whole file, tag included, with its signed hash.
func (d Digests) Check(group Group, file []byte) error {
	if signed, listed := d.Groups[group]; !listed || !bytes.Equal(signed, sum(d.Hash, file)) {
		return fmt.Errorf("data group %d is not what the issuer signed", group)
	}
	return nil
}

// SignSOD returns EF.SOD for these files (ICAO 9303-10, 4.6.2).
func (h *Hierarchy) SignSOD(rand io.Reader, files map[Group][]byte) ([]byte, error) {
	var entries [][]byte
	for _, group := range slices.Sorted(maps.Keys(files)) {
		entries = append(entries, tlv.Encode(tlv.Sequence, tlv.EncodeInt(int(group)), tlv.Encode(tlv.OctetString, sum(crypto.SHA256, files[group]))))
	}
	signed, err := h.Sign(rand, securityObject, tlv.Encode(tlv.Sequence, tlv.EncodeInt(0), algorithm(oidSHA256), tlv.Encode(tlv.Sequence, entries...)))
	if err != nil {
		return nil, err
	}
	return tlv.Encode(tagSOD, signed), nil
}

// VerifySOD is [Trust.Verify] for EF.SOD.
func (t Trust) VerifySOD(file []byte, now time.Time) (Digests, error) {
	signed, err := tlv.Unwrap(file, tagSOD)
	if err != nil {
		return Digests{}, fmt.Errorf("EF.SOD: %w", err)
	}
	content, err := t.Verify(signed, securityObject, now)
	if err != nil {
		return Digests{}, err
	}
	return parseDigests(content)
}

func parseDigests(content []byte) (Digests, error) {
	malformed := errors.New("EF.SOD does not hold one SHA-2 hash for each data group")
	// Version 1 adds a fourth field, which names the version of the data structure.
	fields, err := tlv.Children(content, tlv.Sequence)
	if err != nil || len(fields) < 3 || !fields[:3].Is(tlv.Integer, tlv.Sequence, tlv.Sequence) {
		return Digests{}, malformed
	}
	hash, known := hashes[leadingOID(fields[1])]
	entries, err := tlv.Parse(fields[2].Value)
	if err != nil || !known {
		return Digests{}, malformed
	}
	digests := Digests{Hash: hash, Groups: map[Group][]byte{}}
	for _, entry := range entries {
		pair, err := tlv.Expect(entry.Value, tlv.Integer, tlv.OctetString)
		if err != nil {
			return Digests{}, malformed
		}
		group := Group(pair[0].Int())
		if _, repeated := digests.Groups[group]; repeated || group < 1 {
			return Digests{}, malformed
		}
		digests.Groups[group] = pair[1].Value
	}
	return digests, nil
}

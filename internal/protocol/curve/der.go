package curve

import (
	"bytes"
	"errors"

	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

const (
	oidPublicKey    tlv.OID = "\x2A\x86\x48\xCE\x3D\x02\x01" // 1.2.840.10045.2.1
	oidPrimeField   tlv.OID = "\x2A\x86\x48\xCE\x3D\x01\x01" // 1.2.840.10045.1.1
	oidStandardised tlv.OID = "\x04\x00\x7F\x00\x07\x01\x02" // 0.4.0.127.0.7.1.2
)

// Algorithm returns the AlgorithmIdentifier that spells the curve out, as the
// Dutch cards do (RFC 3279, 2.3.5).
func (p Params) Algorithm() []byte {
	return tlv.Encode(tlv.Sequence, oidPublicKey.Encode(), tlv.Encode(tlv.Sequence,
		tlv.EncodeInt(1),
		tlv.Encode(tlv.Sequence, oidPrimeField.Encode(), tlv.EncodeUnsigned(p.P)),
		tlv.Encode(tlv.Sequence, tlv.Encode(tlv.OctetString, p.A), tlv.Encode(tlv.OctetString, p.B)),
		tlv.Encode(tlv.OctetString, p.G),
		tlv.EncodeUnsigned(p.N),
		tlv.EncodeInt(1)))
}

// EncodePublicKey returns a SubjectPublicKeyInfo.
func EncodePublicKey(c Curve, public Point) []byte {
	return tlv.Encode(tlv.Sequence, c.Params().Algorithm(), tlv.Encode(tlv.BitString, []byte{0}, public))
}

// ParsePublicKey reads a SubjectPublicKeyInfo that spells out this curve or
// names it by its standardised identifier.
func ParsePublicKey(c Curve, der []byte) (Point, error) {
	fields, err := tlv.Children(der, tlv.Sequence)
	if err != nil || !fields.Is(tlv.Sequence, tlv.BitString) {
		return nil, errors.New("not a SubjectPublicKeyInfo")
	}
	params := c.Params()
	byID := tlv.Encode(tlv.Sequence, oidStandardised.Encode(), tlv.EncodeInt(params.ID))
	if !bytes.Equal(fields[0].Raw, params.Algorithm()) && !bytes.Equal(fields[0].Raw, byID) {
		return nil, errors.New("the public key is on a curve that is not supported")
	}
	point, whole := bytes.CutPrefix(fields[1].Value, []byte{0})
	if !whole {
		return nil, errors.New("the public key is not a whole number of bytes")
	}
	if err := c.Check(point); err != nil {
		return nil, err
	}
	return point, nil
}

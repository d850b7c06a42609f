package tlv

import (
	"bytes"
	"slices"
)

// OID holds the content bytes of an object identifier. Being a string, it can
// be a constant, and an arc below 128 is appended with +.
type OID string

// Encode returns the OBJECT IDENTIFIER.
func (o OID) Encode() []byte { return Encode(ObjectID, []byte(o)) }

// EncodeUnsigned returns the INTEGER for a big-endian number that has no
// leading zeros.
func EncodeUnsigned(magnitude []byte) []byte {
	if magnitude[0] > 0x7F {
		return Encode(Integer, []byte{0}, magnitude)
	}
	return Encode(Integer, magnitude)
}

// EncodeInt returns the INTEGER for a version, an index or a key id.
func EncodeInt(n int) []byte { return EncodeUnsigned(bigEndian(uint32(n))) }

// EncodeSet returns a SET OF in the order that DER demands (X.690, 11.6).
func EncodeSet(members ...[]byte) []byte {
	return Encode(Set, slices.SortedFunc(slices.Values(members), bytes.Compare)...)
}

// Int returns the number in an INTEGER, or -1 for anything but a non-negative
// one of at most three bytes.
func (o Object) Int() int {
	if o.Tag != Integer || len(o.Value) == 0 || len(o.Value) > 3 || o.Value[0] > 0x7F {
		return -1
	}
	n := 0
	for _, digit := range o.Value {
		n = n<<8 | int(digit)
	}
	return n
}

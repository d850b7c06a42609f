// Package tlv reads and writes the BER-TLV data objects of ISO/IEC 7816-4, and
// with them the DER that cards carry.
//
// [Parse] splits one level, so the caller decides how deep to go and input
// cannot cause recursion. [Encode] writes the shortest length form. Tags have
// at most three bytes and values at most 65,535; parsed values share memory
// with the input.
package tlv

import (
	"errors"
	"fmt"
	"slices"
)

// ErrMalformed is wrapped by every error of this package.
var ErrMalformed = errors.New("malformed data object")

// Tag is a tag as it is written, such as 0x7F49.
type Tag uint32

// The universal tags of ASN.1 that occur on cards.
const (
	Integer     Tag = 0x02
	BitString   Tag = 0x03
	OctetString Tag = 0x04
	ObjectID    Tag = 0x06
	UTF8String  Tag = 0x0C
	Sequence    Tag = 0x30
	Set         Tag = 0x31
)

// Object is one data object.
type Object struct {
	Tag   Tag
	Value []byte
	Raw   []byte // tag, length and value as read: what a signature or MAC covers
}

// List is a run of data objects.
type List []Object

// Encode returns the data object whose value is the parts joined.
func Encode(tag Tag, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	out := bigEndian(uint32(tag))
	length := bigEndian(uint32(len(value)))
	if len(value) > 0x7F {
		out = append(out, 0x80|byte(len(length)))
	}
	return slices.Concat(out, length, value)
}

func bigEndian(n uint32) []byte {
	out := []byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
	for len(out) > 1 && out[0] == 0 {
		out = out[1:]
	}
	return out
}

// Size returns the full size of the object that b begins. It needs only the
// tag and length, so it tells how much of a file is still to be read.
func Size(b []byte) (int, error) {
	_, header, length, err := readHeader(b)
	return header + length, err
}

func readHeader(b []byte) (tag Tag, header, length int, err error) {
	if len(b) < 2 || b[0] == 0 {
		return 0, 0, 0, fmt.Errorf("%w: no tag and length", ErrMalformed)
	}
	tag, header = Tag(b[0]), 1
	for more := b[0]&0x1F == 0x1F; more; header++ {
		if header == 3 || header+1 >= len(b) {
			return 0, 0, 0, fmt.Errorf("%w: the tag does not end", ErrMalformed)
		}
		tag, more = tag<<8|Tag(b[header]), b[header]&0x80 != 0
	}
	first := int(b[header])
	header++
	if first < 0x80 {
		return tag, header, first, nil
	}
	n := first - 0x80
	if n == 0 || n > 2 || header+n > len(b) {
		return 0, 0, 0, fmt.Errorf("%w: tag %X has no definite length of at most two bytes", ErrMalformed, tag)
	}
	for _, digit := range b[header : header+n] {
		length = length<<8 | int(digit)
	}
	return tag, header + n, length, nil
}

// Next returns the first object of b and what follows it.
func Next(b []byte) (Object, []byte, error) {
	tag, header, length, err := readHeader(b)
	if err != nil {
		return Object{}, nil, err
	}
	end := header + length
	if end > len(b) {
		return Object{}, nil, fmt.Errorf("%w: tag %X is %d bytes short", ErrMalformed, tag, end-len(b))
	}
	return Object{Tag: tag, Value: b[header:end:end], Raw: b[:end:end]}, b[end:], nil
}

// Parse splits b, which must hold whole objects only.
func Parse(b []byte) (List, error) {
	var list List
	for len(b) > 0 {
		object, rest, err := Next(b)
		if err != nil {
			return nil, err
		}
		list, b = append(list, object), rest
	}
	return list, nil
}

// Expect splits b, which must hold objects with exactly these tags, in order.
func Expect(b []byte, tags ...Tag) (List, error) {
	list, err := Parse(b)
	if err != nil {
		return nil, err
	}
	if !list.Is(tags...) {
		return nil, fmt.Errorf("%w: expected the tags %X", ErrMalformed, tags)
	}
	return list, nil
}

// Unwrap returns the value inside a nest of single objects, outermost tag first.
func Unwrap(b []byte, tags ...Tag) ([]byte, error) {
	for _, tag := range tags {
		list, err := Expect(b, tag)
		if err != nil {
			return nil, err
		}
		b = list[0].Value
	}
	return b, nil
}

// Children is [Unwrap] followed by [Parse].
func Children(b []byte, tags ...Tag) (List, error) {
	value, err := Unwrap(b, tags...)
	if err != nil {
		return nil, err
	}
	return Parse(value)
}

// Is reports whether the list has exactly these tags, in order.
func (l List) Is(tags ...Tag) bool {
	return slices.EqualFunc(l, tags, func(o Object, tag Tag) bool { return o.Tag == tag })
}

// Value returns the value of the first object with this tag, or nil.
func (l List) Value(tag Tag) []byte {
	for _, object := range l {
		if object.Tag == tag {
			return object.Value
		}
	}
	return nil
}

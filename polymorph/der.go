package polymorph

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// MaxSize is the most bytes that a parser in this package accepts, as DER or
// as text. A message is about 700 bytes as text, a key file about 400.
const MaxSize = 64 << 10

var errTooLarge = fmt.Errorf("it is over the limit of %d KiB", MaxSize>>10)

// An oid is the content of an OBJECT IDENTIFIER.
type oid string

// schemeOID returns an OID under 2.16.528.1.1003.10.
func schemeOID(arcs ...byte) oid { return "\x60\x84\x10\x01\x87\x6b\x0a" + oid(arcs) }

// A reader takes DER elements one by one. The first failure sticks, for it and
// all its children, and from then on they return zero values.
type reader struct {
	rest cryptobyte.String
	err  *error
}

// readDER runs read on the content of data, which must be one element.
func readDER(data []byte, tag asn1.Tag, read func(*reader)) (err error) {
	top := reader{data, &err}
	top.nested(tag, "outer structure", read)
	top.end()
	return err
}

// readEncoded is readDER for a SEQUENCE that may also come as base64.
func readEncoded(what string, data []byte, read func(*reader)) ([]byte, error) {
	der, err := decodeTransport(data)
	if err == nil {
		err = readDER(der, asn1.SEQUENCE, read)
	}
	if err != nil {
		return nil, malformed(what, err)
	}
	return der, nil
}

// decodeTransport returns a copy of DER or the decoding of base64. The base64
// of a SEQUENCE starts with "M", so it cannot be taken for one.
func decodeTransport(data []byte) ([]byte, error) {
	switch {
	case len(data) > MaxSize:
		return nil, errTooLarge
	case len(data) > 1 && data[0] == byte(asn1.SEQUENCE) && !isPrintable(string(bytes.TrimSpace(data))):
		return bytes.Clone(data), nil
	}
	return decodeBase64(data)
}

// decodeBase64 reads both alphabets, padded or not, and skips white space.
func decodeBase64(text []byte) ([]byte, error) {
	text = bytes.TrimRight(bytes.Join(bytes.Fields(text), nil), "=")
	if len(text) == 0 {
		return nil, errors.New("it is empty")
	}
	encoding := base64.RawStdEncoding
	if bytes.ContainsAny(text, "-_") {
		encoding = base64.RawURLEncoding
	}
	data, err := encoding.AppendDecode(nil, text)
	if err != nil {
		return nil, errors.New("it is not base64; check that it was copied whole and on its own")
	}
	return data, nil
}

func encodeBase64(data []byte) []byte { return base64.StdEncoding.AppendEncode(nil, data) }

func (r *reader) failed() bool { return *r.err != nil }

func (r *reader) check(err error) {
	if !r.failed() {
		*r.err = err
	}
}

func (r *reader) fail(format string, args ...any) { r.check(fmt.Errorf(format, args...)) }

func (r *reader) expect(ok bool, name string) {
	if !ok {
		r.fail("the %s is missing, cut short or not valid", name)
	}
}

func (r *reader) more() bool { return !r.failed() && !r.rest.Empty() }

func (r *reader) next(tag asn1.Tag) bool { return !r.failed() && r.rest.PeekASN1Tag(tag) }

func (r *reader) end() {
	if r.more() {
		r.fail("there is data after the last field")
	}
}

func (r *reader) bytes(tag asn1.Tag, name string) (content []byte) {
	r.expect(!r.failed() && r.rest.ReadASN1Bytes(&content, tag), name)
	return content
}

// nested runs read on the content of the next element and returns the whole element.
func (r *reader) nested(tag asn1.Tag, name string, read func(*reader)) []byte {
	before := r.rest
	child := reader{r.bytes(tag, name), r.err}
	if !r.failed() {
		read(&child)
		child.end()
	}
	return before[:len(before)-len(r.rest)]
}

func (r *reader) oid() oid { return oid(r.bytes(asn1.OBJECT_IDENTIFIER, "object identifier")) }

func (r *reader) number(name string) (n int) {
	r.expect(r.rest.ReadASN1Integer(&n) && n >= 0 && n <= maxVersion, name)
	return n
}

func (r *reader) text(name string) string {
	s := string(r.bytes(asn1.IA5String, name))
	r.expect(isPrintable(s), name)
	return s
}

func (r *reader) oin(tag asn1.Tag, name string) OIN {
	oin, err := ParseOIN(string(r.bytes(tag, name)))
	r.expect(err == nil, name)
	return oin
}

func (r *reader) party(name string) Party {
	return Party{r.oin(asn1.IA5String, name), r.number("key set version")}
}

// schemeKeySet reads the two versions with which every structure starts.
func (r *reader) schemeKeySet() int {
	r.check(checkSchemeVersion(r.number("scheme version")))
	return r.number("scheme key set version")
}

func checkSchemeVersion(version int) error {
	if version != schemeVersion {
		return fmt.Errorf("scheme version %d is unknown; only %d is supported", version, schemeVersion)
	}
	return nil
}

func (r *reader) identityType() IdentityType {
	n := r.number("identity type")
	r.expect(n >= 'A' && n <= 'Z', "identity type")
	return IdentityType(n)
}

func (r *reader) point(tag asn1.Tag) point {
	p, err := brainpool.ParsePoint(r.bytes(tag, "point"))
	r.check(err)
	return p
}

// A writer appends DER elements to itself.
type writer []byte

func (w *writer) bytes(tag asn1.Tag, content []byte) {
	w.nested(tag, func(w *writer) { *w = append(*w, content...) })
}

func (w *writer) build(add func(*cryptobyte.Builder)) {
	b := cryptobyte.NewBuilder(*w)
	add(b)
	*w = b.BytesOrPanic()
}

// nested writes the content in place, and then puts its length before it (X.690 8.1.3).
func (w *writer) nested(tag asn1.Tag, write func(*writer)) {
	*w = append(*w, byte(tag), 0)
	start := len(*w)
	write(w)
	size := len(*w) - start
	if size < 0x80 {
		(*w)[start-1] = byte(size)
		return
	}
	var length [8]byte
	binary.BigEndian.PutUint64(length[:], uint64(size))
	digits := length[bits.LeadingZeros64(uint64(size))/8:]
	(*w)[start-1] = 0x80 | byte(len(digits))
	*w = slices.Insert(*w, start, digits...)
}

func (w *writer) oid(id oid) { w.bytes(asn1.OBJECT_IDENTIFIER, []byte(id)) }

func (w *writer) number(n int64) { w.build(func(b *cryptobyte.Builder) { b.AddASN1Int64(n) }) }

func (w *writer) text(s string) { w.bytes(asn1.IA5String, []byte(s)) }

func (w *writer) party(p Party) {
	w.text(p.OIN.digits)
	w.number(int64(p.KeySetVersion))
}

func (w *writer) head(id oid, schemeKeySet int) {
	w.oid(id)
	w.number(schemeVersion)
	w.number(int64(schemeKeySet))
}

func sequence(write func(*writer)) []byte {
	w := make(writer, 0, 512) // a ciphertext with its header
	w.nested(asn1.SEQUENCE, write)
	return w
}

func primitive(n int) asn1.Tag   { return asn1.Tag(n).ContextSpecific() }
func constructed(n int) asn1.Tag { return primitive(n).Constructed() }

func isPrintable(s string) bool {
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

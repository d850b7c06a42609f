package brainpool

import "errors"

// The first byte of an encoded point (SEC 1, section 2.3.3).
const (
	tagInfinity     = 0
	tagEven         = 2
	tagOdd          = 3
	tagUncompressed = 4
)

var (
	errPointForm  = errors.New("a brainpoolP320r1 point must be 04 and 80 bytes, or 02 or 03 and 40 bytes")
	errNotOnCurve = errors.New("the point is not on the curve brainpoolP320r1")
	errInfinity   = errors.New("the point is at infinity")
)

// ParsePoint reads an uncompressed or compressed point. It refuses infinity, a
// coordinate that is not below p, and a point that is not on the curve.
func ParsePoint(b []byte) (Point, error) {
	var x, y element
	var ok choice
	switch {
	case len(b) == PointSize && b[0] == tagUncompressed:
		var xOK, yOK choice
		x, xOK = parseElement(b[1:CompressedSize])
		y, yOK = parseElement(b[CompressedSize:])
		var square element
		square.square(&y)
		want := ySquared(&x)
		ok = xOK & yOK & square.equal(&want)
	case len(b) == CompressedSize && b[0]|1 == tagOdd:
		x, ok = parseElement(b[1:])
		square := ySquared(&x)
		ok &= y.sqrt(&square)
		y.negateIf(y.isOdd() ^ choice(b[0]&1))
	default:
		return Point{}, errPointForm
	}
	if ok == 0 {
		return Point{}, errNotOnCurve
	}
	return fromCurve(x, y), nil
}

// LiftX returns the point with an even y whose x is the big-endian number b,
// of any length, modulo p. For about half of all x there is none.
func LiftX(b []byte) (Point, bool) {
	x := remainder(b, &prime.m)
	encoded := [CompressedSize]byte{tagEven}
	p, err := ParsePoint(x.appendTo(encoded[:1]))
	return p, err == nil
}

// Bytes returns 04‖x‖y. Infinity is the single byte 00, which [ParsePoint]
// refuses.
func (p Point) Bytes() []byte { return p.AppendBytes(make([]byte, 0, PointSize)) }

// AppendBytes appends what [Point.Bytes] returns to b.
func (p Point) AppendBytes(b []byte) []byte {
	if p.IsInfinity() {
		return append(b, tagInfinity)
	}
	x, y := p.toCurve()
	return y.appendTo(x.appendTo(append(b, tagUncompressed)))
}

// Compressed returns 02‖x for an even y and 03‖x for an odd one. Infinity is
// the single byte 00.
func (p Point) Compressed() []byte {
	if p.IsInfinity() {
		return []byte{tagInfinity}
	}
	x, y := p.toCurve()
	return x.appendTo(append(make([]byte, 0, CompressedSize), tagEven|byte(y.isOdd())))
}

// X returns the x coordinate in [Size] bytes, which is the result of ECDH. It
// fails for infinity.
func (p Point) X() ([]byte, error) {
	if p.IsInfinity() {
		return nil, errInfinity
	}
	x, _ := p.toCurve()
	return x.appendTo(make([]byte, 0, Size)), nil
}

// ySquared returns x³ + ax + b.
func ySquared(x *element) (v element) {
	v.square(x)
	v.add(&v, &curveA)
	v.mul(&v, x)
	v.add(&v, &curveB)
	return v
}

// fromCurve maps a point of brainpoolP320r1 to (x·Z², y·Z³) on the curve with
// a = −3 (RFC 5639, section 2.2).
func fromCurve(x, y element) Point {
	p := Point{j: jacobian{x, y, one}, normal: true}
	scale(&p.j.x, &p.j.y, &twistZ)
	return p
}

var twistZInverse = func() (z element) {
	z.invert(&twistZ)
	return z
}()

func (p Point) toCurve() (x, y element) {
	p = p.Normalized()
	scale(&p.j.x, &p.j.y, &twistZInverse)
	return p.j.x, p.j.y
}

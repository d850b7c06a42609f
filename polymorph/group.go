package polymorph

import (
	"io"
	"slices"
	"sync/atomic"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

type (
	point  = brainpool.Point
	scalar = brainpool.Scalar
)

const scalarSize = brainpool.Size

func randomScalar(rand io.Reader) (scalar, error) {
	return brainpool.RandomScalar(orSystemRandom(rand))
}

// An encodedPoint is 04 ‖ x ‖ y.
type encodedPoint [brainpool.PointSize]byte

func (e *encodedPoint) x() []byte { return e[1 : 1+scalarSize] }
func (e *encodedPoint) y() []byte { return e[1+scalarSize:] }

func (e *encodedPoint) compressed() []byte { return append([]byte{2 | e[len(e)-1]&1}, e.x()...) }

func encodePoint(p point) (e encodedPoint) {
	p.AppendBytes(e[:0])
	return e
}

// encodePoints shares one inversion between the points.
func encodePoints(points ...point) []encodedPoint {
	points = slices.Clone(points)
	brainpool.Normalize(points)
	encoded := make([]encodedPoint, len(points))
	for i, p := range points {
		encoded[i] = encodePoint(p)
	}
	return encoded
}

// A base is a public point that may be multiplied often. It turns to a table
// once that pays, so a key that is seldom used costs no memory.
type base struct {
	point point
	table *brainpool.Table
	uses  atomic.Int32
}

// tableAfter is about what a table costs, in plain multiplications.
const tableAfter = 8

var generator = &base{point: brainpool.Generator(), table: brainpool.BaseTable()}

func newBase(p point) *base { return &base{point: p, table: brainpool.NewTable(p)} }

func publicBase(secret scalar) *base { return newBase(generator.Mul(secret).Normalized()) }

// Mul returns k times the point, in constant time.
func (b *base) Mul(k scalar) point {
	if b.uses.Load() < tableAfter {
		b.uses.Add(1)
		return b.point.Mul(k)
	}
	return b.table.Mul(k)
}

package polymorph

import (
	"io"
	"slices"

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

type product = brainpool.Product

// multiply computes independent products together, which on many processors
// takes little longer than computing one.
func multiply(products []product) []point {
	points := make([]point, len(products))
	brainpool.MulAll(points, products)
	return points
}

package curve

import (
	"errors"
	"io"
	"slices"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// P320 is brainpoolP320r1, in constant time.
var P320 Curve = p320{}

type p320 struct{}

func (p320) Params() Params {
	p := brainpool.Params()
	return Params{ID: 14, P: p.P, A: p.A, B: p.B, N: p.Q, G: slices.Concat([]byte{4}, p.Gx, p.Gy)}
}

func parse(p Point) (brainpool.Point, error) {
	if len(p) != brainpool.PointSize {
		return brainpool.Point{}, errors.New("not an uncompressed point of brainpoolP320r1")
	}
	return brainpool.ParsePoint(p)
}

func encode(p brainpool.Point) (Point, error) {
	if p.IsInfinity() {
		return nil, errors.New("the result is the point at infinity")
	}
	return p.Bytes(), nil
}

func (p320) Check(p Point) error {
	_, err := parse(p)
	return err
}

func (p320) Add(p, q Point) (Point, error) {
	left, err := parse(p)
	if err != nil {
		return nil, err
	}
	right, err := parse(q)
	if err != nil {
		return nil, err
	}
	return encode(left.Add(right))
}

func (p320) Mult(k Scalar, p Point) (Point, error) {
	scalar, err := brainpool.ParseScalar(k)
	if err != nil {
		return nil, err
	}
	point, err := parse(p)
	if err != nil {
		return nil, err
	}
	if point.Equal(brainpool.Generator()) {
		return encode(brainpool.BaseMul(scalar))
	}
	return encode(point.Mul(scalar))
}

func (p320) Sign(rand io.Reader, key Scalar, digest []byte) ([]byte, error) {
	scalar, err := brainpool.ParseScalar(key)
	if err != nil {
		return nil, err
	}
	return brainpool.SignECDSA(rand, scalar, digest)
}

func (p320) Verify(public Point, digest, signature []byte) bool {
	point, err := parse(public)
	return err == nil && brainpool.VerifyECDSA(point, digest, signature)
}

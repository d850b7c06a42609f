package eac_test

import (
	"errors"
	"io"
	"math/big"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
)

// bigCurve is textbook affine arithmetic, in variable time, for the sizes that
// only the standards' examples use.
type bigCurve struct {
	params     curve.Params
	p, a, b, n *big.Int
}

// affine is nil for the point at infinity.
type affine *[2]*big.Int

func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

func namedCurve(t *testing.T, name string) curve.Curve {
	v := cardtest.Load(t, "brainpool").In("curves").In(name)
	p := curve.Params{ID: int(v.Bytes("parameter_id")[0]), P: v.Bytes("p"), A: v.Bytes("a"), B: v.Bytes("b"), N: v.Bytes("n"), G: slices.Concat([]byte{4}, v.Bytes("gx", "gy"))}
	return bigCurve{p, number(p.P), number(p.A), number(p.B), number(p.N)}
}

func (c bigCurve) Params() curve.Params { return c.params }

func (c bigCurve) mul(x, y *big.Int) *big.Int { return new(big.Int).Mod(new(big.Int).Mul(x, y), c.p) }
func (c bigCurve) add(x, y *big.Int) *big.Int { return new(big.Int).Mod(new(big.Int).Add(x, y), c.p) }
func (c bigCurve) sub(x, y *big.Int) *big.Int { return c.add(x, new(big.Int).Neg(y)) }

func (c bigCurve) decode(p curve.Point) affine {
	return &[2]*big.Int{number(p.X()), number(p[1+len(p)/2:])}
}

func (c bigCurve) encode(p affine) (curve.Point, error) {
	if p == nil {
		return nil, errors.New("infinity")
	}
	size := len(c.params.P)
	return slices.Concat([]byte{4}, p[0].FillBytes(make([]byte, size)), p[1].FillBytes(make([]byte, size))), nil
}

func (c bigCurve) Check(point curve.Point) error {
	if len(point) == len(c.params.G) {
		p := c.decode(point)
		if c.mul(p[1], p[1]).Cmp(c.add(c.mul(c.add(c.mul(p[0], p[0]), c.a), p[0]), c.b)) == 0 {
			return nil
		}
	}
	return errors.New("not on the curve")
}

func (c bigCurve) sum(p, q affine) affine {
	var rise, run *big.Int
	switch {
	case p == nil:
		return q
	case q == nil:
		return p
	case p[0].Cmp(q[0]) != 0:
		rise, run = c.sub(q[1], p[1]), c.sub(q[0], p[0])
	case p[1].Cmp(q[1]) != 0:
		return nil
	default:
		rise, run = c.add(c.mul(big.NewInt(3), c.mul(p[0], p[0])), c.a), c.add(p[1], p[1])
	}
	slope := c.mul(rise, run.ModInverse(run, c.p))
	x := c.sub(c.sub(c.mul(slope, slope), p[0]), q[0])
	return &[2]*big.Int{x, c.sub(c.mul(slope, c.sub(p[0], x)), p[1])}
}

func (c bigCurve) times(k *big.Int, p curve.Point) (product affine) {
	for i := k.BitLen() - 1; i >= 0; i-- {
		if product = c.sum(product, product); k.Bit(i) == 1 {
			product = c.sum(product, c.decode(p))
		}
	}
	return product
}

func (c bigCurve) Add(p, q curve.Point) (curve.Point, error) {
	return c.encode(c.sum(c.decode(p), c.decode(q)))
}

func (c bigCurve) Mult(k curve.Scalar, p curve.Point) (curve.Point, error) {
	if err := c.Check(p); err != nil {
		return nil, err
	}
	return c.encode(c.times(number(k), p))
}

func (bigCurve) Sign(io.Reader, curve.Scalar, []byte) ([]byte, error) {
	return nil, errors.New("the examples' signatures can only be verified")
}

func (c bigCurve) Verify(public curve.Point, digest, signature []byte) bool {
	size := len(c.params.N)
	r, w := number(signature[:size]), new(big.Int).ModInverse(number(signature[size:]), c.n)
	scaled := func(x *big.Int) *big.Int { return new(big.Int).Mod(new(big.Int).Mul(x, w), c.n) }
	p := c.sum(c.times(scaled(number(digest[:min(size, len(digest))])), c.params.G), c.times(scaled(r), public))
	return p != nil && new(big.Int).Mod(p[0], c.n).Cmp(r) == 0
}

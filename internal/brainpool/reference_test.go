package brainpool

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"testing"
)

// The reference is the textbook group law on brainpoolP320r1 itself, in affine
// coordinates and math/big. It shares nothing with the code under test.

var (
	bigP, bigA, bigQ = fromHex(hexP), fromHex(hexA), fromHex(hexQ)
	refG             = refPoint{fromHex(hexGx), fromHex(hexGy)}
)

func fromHex(s string) *big.Int   { return fromBytes(mustHex(s)) }
func fromBytes(b []byte) *big.Int { return new(big.Int).SetBytes(b) }
func toBytes(n *big.Int) []byte   { return n.FillBytes(make([]byte, Size)) }
func toLimbs(n *big.Int) limbs    { return limbsFromBytes(toBytes(n)) }
func toScalar(n *big.Int) Scalar  { return ReduceScalar(n.Bytes()) }

func plus(x, y *big.Int) *big.Int  { return new(big.Int).Add(x, y) }
func minus(x, y *big.Int) *big.Int { return new(big.Int).Sub(x, y) }
func times(x, y *big.Int) *big.Int { return new(big.Int).Mul(x, y) }
func mod(x, m *big.Int) *big.Int   { return new(big.Int).Mod(x, m) }
func power2(n int) *big.Int        { return new(big.Int).Lsh(big.NewInt(1), uint(n)) }

// inverse returns 1/x modulo m, and 0 for 0.
func inverse(x, m *big.Int) *big.Int {
	z := new(big.Int)
	z.ModInverse(mod(x, m), m)
	return z
}

// A refPoint with a nil x is infinity.
type refPoint struct{ x, y *big.Int }

func (p refPoint) add(q refPoint) refPoint {
	var slope *big.Int
	switch {
	case p.x == nil:
		return q
	case q.x == nil:
		return p
	case p.x.Cmp(q.x) != 0:
		slope = times(minus(q.y, p.y), inverse(minus(q.x, p.x), bigP))
	case p.y.Cmp(q.y) == 0:
		slope = times(plus(times(big.NewInt(3), times(p.x, p.x)), bigA), inverse(plus(p.y, p.y), bigP))
	default:
		return refPoint{}
	}
	x := mod(minus(times(slope, slope), plus(p.x, q.x)), bigP)
	return refPoint{x, mod(minus(times(slope, minus(p.x, x)), p.y), bigP)}
}

func (p refPoint) mul(k *big.Int) (sum refPoint) {
	for i := k.BitLen() - 1; i >= 0; i-- {
		if sum = sum.add(sum); k.Bit(i) == 1 {
			sum = sum.add(p)
		}
	}
	return sum
}

func (p refPoint) bytes() []byte {
	if p.x == nil {
		return []byte{0}
	}
	return append(append([]byte{4}, toBytes(p.x)...), toBytes(p.y)...)
}

func (p refPoint) point(t testing.TB) Point {
	t.Helper()
	if p.x == nil {
		return Point{}
	}
	point, err := ParsePoint(p.bytes())
	if err != nil {
		t.Fatal(err)
	}
	return point
}

func checkPoint(t testing.TB, what string, got Point, want refPoint) {
	t.Helper()
	if !bytes.Equal(got.Bytes(), want.bytes()) {
		t.Fatalf("%s = %x, want %x", what, got.Bytes(), want.bytes())
	}
}

func seeded() *rand.ChaCha8 { return rand.NewChaCha8([32]byte{}) }

// samples returns numbers below m: both ends of the range, then n of which
// half are uniform and half have words that make carries run.
func samples(m *big.Int, n int) []*big.Int {
	var out []*big.Int
	for i := range int64(3) {
		out = append(out, big.NewInt(i), minus(m, big.NewInt(i+1)))
	}
	r := rand.New(seeded())
	edge := toLimbs(m)
	for i := range n {
		var x limbs
		for j := range x {
			x[j] = r.Uint64()
			if i%2 == 0 {
				x[j] = []uint64{0, 1, 1 << 63, 1<<63 - 1, 1<<64 - 1, 1<<64 - 1, edge[j], edge[j] - 1}[r.IntN(8)]
			}
		}
		out = append(out, mod(fromBytes(x.appendTo(nil)), m))
	}
	return out
}

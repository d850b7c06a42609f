//go:build !purego

package brainpool

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

// The formulas are polynomials, so the assembly must agree with its portable
// twin on any coordinates, on the curve or not. That lets a test choose them.

// operands are the coordinates of two points, r and q.
type operands [6]*big.Int

func (o operands) points(convert func(*big.Int) *big.Int) (r, q jacobian) {
	for i, z := range []*element{&r.x, &r.y, &r.z, &q.x, &q.y, &q.z} {
		*z = element(toLimbs(mod(convert(o[i]), bigP)))
	}
	return r, q
}

var formulas = []struct {
	name         string
	generic, adx func(r, q *jacobian)
	ifma         func(r, q *jacobian8)
}{
	{
		"double",
		func(r, _ *jacobian) { r.doubleGeneric() },
		func(r, _ *jacobian) { doubleADX(r) },
		func(r, _ *jacobian8) { doubleIFMA(r) },
	},
	{"addDistinct", (*jacobian).addDistinctGeneric, addDistinctADX, addDistinctIFMA},
	{
		"addAffine",
		func(r, q *jacobian) { r.addAffineGeneric(&affine{q.x, q.y}) },
		func(r, q *jacobian) { addAffineADX(r, &affine{q.x, q.y}) },
		func(r, q *jacobian8) { addAffineIFMA(r, &affine8{q.x, q.y}) },
	},
	{
		"chord, twice",
		func(r, q *jacobian) { a := affine{q.x, q.y}; r.chordGeneric(&a); r.chordGeneric(&a) },
		func(r, q *jacobian) { a := affine{q.x, q.y}; chordADX(r, &a); chordADX(r, &a) },
		func(r, q *jacobian8) { a := affine8{q.x, q.y}; chordIFMA(r, &a); chordIFMA(r, &a) },
	},
}

func need(t testing.TB, p path) {
	if bestPath() < p {
		t.Skipf("this processor lacks %v", p)
	}
	use(t, portable)
}

func checkADX(t *testing.T, o operands) {
	t.Helper()
	for _, f := range formulas {
		want, q := o.points(func(n *big.Int) *big.Int { return n })
		got := want
		f.generic(&want, &q)
		if f.adx(&got, &q); got != want {
			t.Fatalf("%s differs for %x", f.name, o)
		}
	}
}

// laneLimit is one more than the largest value that a lane may hold.
var laneLimit = plus(times(bigP, big.NewInt(32)), big.NewInt(1))

// checkIFMA puts the operands into the limbs as they are, unreduced.
func checkIFMA(t *testing.T, o [lanes]operands) {
	t.Helper()
	var r, q jacobian8
	for i, z := range []*element8{&r.x, &r.y, &r.z, &q.x, &q.y, &q.z} {
		for lane := range lanes {
			for limb := range z {
				z[limb][lane] = mod(new(big.Int).Rsh(o[lane][i], uint(limb*limbBits)), power2(limbBits)).Uint64()
			}
		}
	}
	shrink := inverse(power2(7*limbBits-8*Size), bigP)
	for _, f := range formulas {
		result := r
		f.ifma(&result, &q)
		for lane, got := range result.unload() {
			want, q := o[lane].points(func(n *big.Int) *big.Int { return times(n, shrink) })
			if f.generic(&want, &q); got != want {
				t.Fatalf("%s differs in lane %d for %x", f.name, lane, o[lane])
			}
		}
	}
}

func draw(r *rand.Rand, numbers []*big.Int) (o operands) {
	for i := range o {
		o[i] = numbers[r.IntN(len(numbers))]
	}
	if r.IntN(8) == 0 {
		copy(o[3:], o[:3])
	}
	return o
}

func TestADXFormulas(t *testing.T) {
	need(t, adx)
	r := rand.New(seeded())
	numbers := append(samples(bigP, 40), mod(power2(8*Size), bigP))
	for range 10000 {
		checkADX(t, draw(r, numbers))
	}
}

func TestIFMAFormulas(t *testing.T) {
	need(t, ifma)
	r := rand.New(seeded())
	numbers := samples(bigP, 10)
	for _, n := range []int64{1, 2, 31, 32} {
		multiple := times(bigP, big.NewInt(n))
		numbers = append(numbers, multiple, minus(multiple, big.NewInt(1)))
	}
	for bit := limbBits; bit < 8*Size; bit += limbBits {
		numbers = append(numbers, power2(bit), minus(power2(bit), big.NewInt(1)), minus(power2(8*Size+4), power2(bit)))
	}
	for range 500 {
		var o [lanes]operands
		for lane := range o {
			o[lane] = draw(r, numbers)
		}
		checkIFMA(t, o)
	}
}

func FuzzFormulas(f *testing.F) {
	need(f, adx)
	for _, n := range samples(bigP, 4) {
		b := toBytes(n)
		f.Add(b, b, b, b, laneLimit.Bytes(), b)
	}
	f.Fuzz(func(t *testing.T, a, b, c, d, e, g []byte) {
		var o [lanes]operands
		for lane := range o {
			for i, raw := range [][]byte{a, b, c, d, e, g} {
				o[lane][(i+lane)%len(o[lane])] = mod(fromBytes(raw), laneLimit)
			}
		}
		checkADX(t, o[0])
		if bestPath() >= ifma {
			checkIFMA(t, o)
		}
	})
}

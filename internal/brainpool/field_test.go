package brainpool

import (
	"math/big"
	"testing"
)

// These tests put their numbers into the words as they are, so that the edge
// values are the ones that the carries see.

var inverseR = inverse(power2(8*Size), bigP)

func checkField(t *testing.T, a, b *big.Int) {
	t.Helper()
	x, y := element(toLimbs(a)), element(toLimbs(b))
	for _, c := range []struct {
		name string
		run  func(z *element)
		want *big.Int
	}{
		{"add", func(z *element) { z.add(z, &y) }, plus(a, b)},
		{"sub", func(z *element) { z.sub(z, &y) }, minus(a, b)},
		{"mul", func(z *element) { z.mul(z, &y) }, times(times(a, b), inverseR)},
		{"square", func(z *element) { z.square(z) }, times(times(a, a), inverseR)},
		{"half", func(z *element) { z.add(z, &y); z.half(z); z.add(z, z) }, plus(a, b)},
	} {
		z := x
		if c.run(&z); limbs(z) != toLimbs(mod(c.want, bigP)) {
			t.Fatalf("%s(%x, %x) = %x on %v", c.name, a, b, z, active)
		}
	}
}

func checkInverseAndRoot(t *testing.T, a *big.Int) {
	t.Helper()
	x := element(toLimbs(a))
	var z element
	if z.invert(&x); limbs(z) != toLimbs(mod(times(inverse(a, bigP), power2(16*Size)), bigP)) {
		t.Fatalf("invert(%x) = %x", a, z)
	}
	// R is a square, so a is one exactly if a/R is.
	ok := z.sqrt(&x) == 1
	if z.square(&z); ok != (big.Jacobi(a, bigP) >= 0) || ok && z != x {
		t.Fatalf("sqrt(%x) is wrong on %v", a, active)
	}
}

func TestFieldAgreesWithBig(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		numbers := samples(bigP, 100)
		for _, a := range numbers {
			for _, b := range numbers {
				checkField(t, a, b)
			}
		}
		for i := range 8 * Size {
			checkInverseAndRoot(t, power2(i))
			checkInverseAndRoot(t, minus(bigP, power2(i)))
		}
		for _, a := range samples(bigP, 500) {
			checkInverseAndRoot(t, a)
		}
	})
}

func FuzzField(f *testing.F) {
	for _, n := range samples(bigP, 8) {
		f.Add(toBytes(n), toBytes(minus(bigP, n)))
	}
	f.Fuzz(func(t *testing.T, x, y []byte) {
		a, b := mod(fromBytes(x), bigP), mod(fromBytes(y), bigP)
		for _, path := range paths() {
			use(t, path)
			checkField(t, a, b)
			checkInverseAndRoot(t, a)
		}
	})
}

package brainpool

import (
	"bytes"
	"math/big"
	"slices"
	"testing"
)

func checkScalar(t testing.TB, what string, got Scalar, want *big.Int) {
	t.Helper()
	if want = mod(want, bigQ); !bytes.Equal(got.Bytes(), toBytes(want)) {
		t.Fatalf("%s = %x, want %x", what, got.Bytes(), want)
	}
}

func TestScalarArithmetic(t *testing.T) {
	numbers := samples(bigQ, 60)
	for _, a := range numbers {
		k := toScalar(a)
		checkScalar(t, "Neg", k.Neg(), minus(bigQ, a))
		checkScalar(t, "Invert", k.Invert(), inverse(a, bigQ))
		for _, b := range numbers {
			l := toScalar(b)
			checkScalar(t, "Add", k.Add(l), plus(a, b))
			checkScalar(t, "Sub", k.Sub(l), minus(a, b))
			checkScalar(t, "Mul", k.Mul(l), times(a, b))
			if got := k.Equal(l); got != (a.Cmp(b) == 0) {
				t.Fatalf("%x equals %x: %v", a, b, got)
			}
		}
	}
}

func FuzzScalarFromBytes(f *testing.F) {
	unit := big.NewInt(1)
	for _, n := range []*big.Int{new(big.Int), unit, minus(bigQ, unit), bigQ, plus(bigQ, unit)} {
		f.Add(toBytes(n))
		f.Add(times(n, power2(64)).Bytes())
	}
	for _, size := range []int{1, 39, 40, 41, 48, 64, 100} {
		f.Add(bytes.Repeat([]byte{0xff}, size))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		n := fromBytes(b)
		checkScalar(t, "ReduceScalar", ReduceScalar(b), n)
		checkScalar(t, "DeriveScalar", DeriveScalar(b), plus(unit, mod(n, minus(bigQ, unit))))
		k, err := ParseScalar(b)
		if valid := len(b) == Size && n.Sign() > 0 && n.Cmp(bigQ) < 0; valid != (err == nil) {
			t.Fatalf("ParseScalar(%x): %v", b, err)
		} else if valid {
			checkScalar(t, "ParseScalar", k, n)
		}
	})
}

func TestRandomScalar(t *testing.T) {
	want := power2(200)
	k, err := RandomScalar(bytes.NewReader(slices.Concat(make([]byte, Size), toBytes(bigQ), toBytes(want))))
	if err != nil {
		t.Fatal(err)
	}
	checkScalar(t, "the first draw in range", k, want)

	for name, source := range map[string][]byte{"empty": nil, "stuck": make([]byte, 1000*Size)} {
		if _, err := RandomScalar(bytes.NewReader(source)); err == nil {
			t.Errorf("a source that is %s gave a scalar", name)
		}
	}
}

package brainpool

import (
	"math/big"
	"testing"
)

func TestMulAgreesWithReference(t *testing.T) {
	for _, base := range []refPoint{refG, refG.mul(power2(300)), {}} {
		p := base.point(t)
		table := NewTable(p)
		for _, n := range samples(bigQ, 6) {
			want := base.mul(n)
			checkPoint(t, "Point.Mul", p.Mul(toScalar(n)), want)
			checkPoint(t, "Table.Mul", table.Mul(toScalar(n)), want)
		}
	}
}

func TestAddIsComplete(t *testing.T) {
	logs := samples(bigQ, 2)
	for _, a := range logs {
		for _, b := range logs {
			p, q := BaseMul(toScalar(a)), Generator().Mul(toScalar(b))
			checkPoint(t, "Add", p.Add(q), refG.mul(mod(plus(a, b), bigQ)))
			if !p.Sub(q).Add(q).Equal(p) {
				t.Errorf("%x·G − %x·G does not add back", a, b)
			}
			if got, want := p.Equal(q), a.Cmp(b) == 0; got != want {
				t.Errorf("%x·G equals %x·G: %v", a, b, got)
			}
		}
	}
	checkPoint(t, "2G", Generator().Add(Generator()), refG.mul(big.NewInt(2)))
}

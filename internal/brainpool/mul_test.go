package brainpool

import (
	"math/big"
	"math/rand/v2"
	"sync"
	"testing"
)

// everyMul returns k·p by each way there is to compute it.
func everyMul(p Point, table *Table, k Scalar) map[string]Point {
	var shared [2]Point
	MulAll(shared[:], []Product{{Scalar: k, Point: &p}, {Scalar: k.Neg(), Point: &p}})
	return map[string]Point{
		"Point.Mul":      p.Mul(k),
		"Table.Mul":      table.Mul(k),
		"MulAll":         shared[0],
		"MulAll negated": shared[1].Neg(),
		"VarTimeSum":     VarTimeSum(Product{Scalar: k.Add(k), Point: &p}, Product{Scalar: k.Neg(), Point: &p}),
	}
}

func TestMulAgreesWithReference(t *testing.T) {
	scalars := samples(bigQ, 10)
	for _, base := range []refPoint{refG, refG.mul(power2(300)), {}} {
		var want []refPoint
		for _, n := range scalars {
			want = append(want, base.mul(n))
		}
		onEveryPath(t, func(t *testing.T) {
			p := base.point(t)
			table := NewTable(p)
			for i, n := range scalars {
				for name, got := range everyMul(p, table, toScalar(n)) {
					checkPoint(t, name, got, want[i])
				}
			}
		})
	}
}

// The last addition of a multiplication doubles when k is twice the term that
// is added. That term is a digit times 2⁰, 2²⁴⁰ or 2³¹⁵, or a lane times 2²⁸⁰.
// These are all the candidates; for this q only the comb really meets one.
func TestMulWhenLastAdditionDoubles(t *testing.T) {
	var scalars []*big.Int
	var want []refPoint
	topLane := new(big.Int).Rsh(bigQ, 280)
	for _, c := range []struct {
		from         *big.Int
		count, shift int
	}{{new(big.Int), 32, 0}, {new(big.Int), 32, 240}, {new(big.Int), 32, 315}, {minus(topLane, big.NewInt(2)), 4, 280}} {
		unit := refG.mul(power2(c.shift + 1))
		point := unit.mul(c.from)
		for i := range int64(c.count) {
			scalars = append(scalars, times(plus(c.from, big.NewInt(i)), power2(c.shift+1)))
			want, point = append(want, point), point.add(unit)
		}
	}
	onEveryPath(t, func(t *testing.T) {
		for i, n := range scalars {
			for name, got := range everyMul(Generator(), BaseTable(), toScalar(n)) {
				checkPoint(t, name, got, want[i])
			}
		}
	})
}

func TestMulAllTakesAnyMixture(t *testing.T) {
	r := rand.New(seeded())
	logs, scalars := samples(bigQ, 4), samples(bigQ, 20)
	points := make([]Point, len(logs))
	for i, n := range logs {
		points[i] = BaseMul(toScalar(n))
	}
	onEveryPath(t, func(t *testing.T) {
		for _, n := range []int{0, 1, 2, 3, 7, 8, 9, 10, 11, 12, 13, 17, 70, 131} {
			products, want := make([]Product, n), make([]Point, n)
			for i := range products {
				k, which := toScalar(scalars[r.IntN(len(scalars))]), r.IntN(len(points))
				products[i], want[i] = Product{Scalar: k, Point: &points[which]}, BaseMul(k.Mul(toScalar(logs[which])))
				if r.IntN(4) == 0 {
					products[i].Table, want[i] = BaseTable(), BaseMul(k)
				}
			}
			got := make([]Point, n)
			MulAll(got, products)
			for i := range got {
				if !got[i].Equal(want[i]) {
					t.Errorf("product %d of %d is wrong", i, n)
				}
			}
		}
	})
}

func TestVarTimeSumMeetsEqualAndOppositePoints(t *testing.T) {
	numbers := samples(bigQ, 1)
	onEveryPath(t, func(t *testing.T) {
		g := Generator()
		for _, log := range numbers {
			p := BaseMul(toScalar(log))
			for _, n := range numbers {
				k := toScalar(n)
				want := BaseMul(toScalar(plus(n, times(n, log))))
				for _, first := range []Product{{Scalar: k, Point: &g}, {Scalar: k, Table: BaseTable()}} {
					if !VarTimeSum(first, Product{Scalar: k, Point: &p}).Equal(want) {
						t.Errorf("wrong sum for the scalar %x and the point %x·G", n, log)
					}
				}
			}
		}
	})
}

func TestTableFillsOnceUnderARace(t *testing.T) {
	table, k := NewTable(Generator()), toScalar(power2(200))
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if !table.Mul(k).Equal(Generator().Mul(k)) {
				t.Error("wrong product")
			}
		})
	}
	group.Wait()
}

func TestArithmeticDoesNotAllocate(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		k, p := toScalar(power2(200)), Generator()
		products := []Product{{Scalar: k, Point: &p}, {Scalar: k, Point: &p}, {Scalar: k, Table: BaseTable()}}
		out := make([]Point, len(products))
		if n := testing.AllocsPerRun(3, func() {
			MulAll(out, products)
			out[0] = out[0].Mul(k.Invert().Mul(k)).Add(VarTimeSum(products[0], products[2]))
			Normalize(out)
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

func FuzzMulPathsAgree(f *testing.F) {
	for _, n := range samples(bigQ, 2) {
		f.Add(toBytes(n), toBytes(minus(bigP, n)))
	}
	f.Fuzz(func(t *testing.T, scalar, x []byte) {
		use(t, portable)
		k := ReduceScalar(scalar)
		p, _ := LiftX(x) // infinity if there is none
		want := p.Mul(k)
		for _, path := range paths() {
			use(t, path)
			for name, got := range everyMul(p, NewTable(p), k) {
				if !got.Equal(want) {
					t.Errorf("%s on %v differs from portable", name, path)
				}
			}
		}
	})
}

package brainpool

import "slices"

// A Product is a multiplication yet to be done: Scalar times the point of
// Table, or times Point if Table is nil.
type Product struct {
	Scalar Scalar
	Point  *Point
	Table  *Table
}

// MulAll sets out[i] to the value of products[i]. The two must be equally long,
// and no product may point into out.
//
// Processors with AVX-512 IFMA do eight products at once. On others, products
// that have the same Point pointer and stand near each other share most of
// their doublings.
func MulAll(out []Point, products []Product) {
	if len(out) != len(products) {
		panic("brainpool: MulAll needs one result for each product")
	}
	for i := range products {
		if p := &products[i]; p.Table != nil {
			out[i] = p.Table.Mul(p.Scalar)
		}
	}
	mulPoints(out, products)
}

// mulShared computes the products that have no table, with one comb for all
// that have the same point.
func mulShared(out []Point, products []Product) {
	const near = 64 // keeps the search for equal pointers linear
	var teeth [4]oddMultiples
	for len(products) > 0 {
		group := products[:min(near, len(products))]
		for i := range group {
			same := func(p Product) bool { return p.Table == nil && p.Point == group[i].Point }
			if group[i].Table != nil || slices.ContainsFunc(group[:i], same) {
				continue
			}
			c := comb(teeth[:1])
			if slices.ContainsFunc(group[i+1:], same) {
				c = teeth[:]
			}
			c.fill(group[i].Point.j)
			for j := i; j < len(group); j++ {
				if same(group[j]) {
					out[j] = Point{j: c.mul(&group[j].Scalar)}
				}
			}
		}
		out, products = out[len(group):], products[len(group):]
	}
}

// VarTimeSum returns a + b, as a signature check needs it. It takes variable
// time, so the scalars and points must all be public.
func VarTimeSum(a, b Product) Point {
	if a.Table != nil || b.Table != nil {
		var out [2]Point
		MulAll(out[:], []Product{a, b})
		return out[0].Add(out[1])
	}
	// Two points share their doublings (Straus).
	var odd [2]oddMultiples
	odd[0].fill(&a.Point.j)
	odd[1].fill(&b.Point.j)
	digits := [2][windows]digit{a.Scalar.digits(), b.Scalar.digits()}
	var sum jacobian
	for w := windows - 1; w >= 0; w-- {
		sum.shift(windowBits)
		for i := range odd {
			d := digits[i][w]
			term, before := odd[i][d.index], sum
			term.y.negateIf(choice(d.negative))
			// Every case that addDistinct gets wrong ends in z = 0.
			if sum.addDistinct(&term); sum.z.isZero() == 1 {
				sum = before
				sum.add(&term)
			}
		}
	}
	return Point{j: sum}
}

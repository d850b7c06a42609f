package brainpool

// Mul returns k·p.
func (p Point) Mul(k Scalar) Point {
	var odd oddMultiples
	odd.fill(&p.j)
	return Point{j: odd.mul(&k)}
}

// oddMultiples holds P, 3P, …, 31P. If P is infinity, every z here and in the
// sums made from them is 0, so that case needs no care.
type oddMultiples [multiples]jacobian

func (t *oddMultiples) fill(p *jacobian) {
	var twice jacobian
	twice.double(p, 1)
	t[0] = *p
	for i := 1; i < len(t); i++ {
		t[i].addDistinct(&t[i-1], &twice)
	}
}

// lookup sets r to d·P, reading every entry.
func (t *oddMultiples) lookup(r *jacobian, d digit) {
	for i := range t {
		r.setIf(isZeroWord(uint64(i)^uint64(d.index)), &t[i])
	}
	r.y.negateIf(choice(d.negative))
}

func (t *oddMultiples) mul(k *Scalar) (sum jacobian) {
	d := k.digits()
	var term jacobian
	t.lookup(&sum, d[windows-1])
	for i := windows - 2; i >= 0; i-- {
		sum.double(&sum, windowBits)
		t.lookup(&term, d[i])
		if i > 0 {
			sum.addDistinct(&sum, &term)
		}
	}
	sum.add(&sum, &term)
	return sum
}

// A Product is a multiplication yet to be done: Scalar times the point of
// Table, or times Point if Table is nil.
type Product struct {
	Scalar Scalar
	Point  *Point
	Table  *Table
}

func (p *Product) compute() Point {
	if p.Table != nil {
		return p.Table.Mul(p.Scalar)
	}
	return p.Point.Mul(p.Scalar)
}

// MulAll sets out[i] to the value of products[i]. The two must be equally long,
// and no product may point into out.
//
// It is never slower than multiplying one by one. Products with the same Point
// pointer may share work, and some processors do eight products at once.
func MulAll(out []Point, products []Product) {
	if len(out) != len(products) {
		panic("brainpool: MulAll needs one result for each product")
	}
	for i := range products {
		out[i] = products[i].compute()
	}
}

// VarTimeSum returns a + b, as a signature check needs it. It may take variable
// time, so the scalars and points must all be public.
func VarTimeSum(a, b Product) Point {
	return a.compute().Add(b.compute())
}

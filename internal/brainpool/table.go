package brainpool

import "sync"

// A Table multiplies one fixed point about five times as fast as [Point.Mul].
// It is safe for concurrent use.
//
// A table costs nothing until its first multiplication, which fills it: that
// takes 80 kB and about as long as eight calls of [Point.Mul].
type Table struct {
	point Point
	once  sync.Once
	rows  *[windows]row
}

// Row i of a table holds the odd multiples of 32ⁱ·P.
type row [multiples]affine

// NewTable returns a table for p.
func NewTable(p Point) *Table { return &Table{point: p} }

var baseTable = NewTable(generator)

// BaseTable returns the table for the generator G.
func BaseTable() *Table { return baseTable }

// BaseMul returns k·G.
func BaseMul(k Scalar) Point { return baseTable.Mul(k) }

// Point returns the point that t multiplies.
func (t *Table) Point() Point { return t.point }

// Mul returns k times the table's point.
func (t *Table) Mul(k Scalar) Point {
	t.once.Do(t.fill)
	d := k.digits()
	var term affine
	t.rows[0].lookup(&term, d[0])
	sum := term.jacobian()
	for i := 1; i < windows; i++ {
		t.rows[i].lookup(&term, d[i])
		if i < windows-1 {
			sum.addAffine(&sum, &term)
		}
	}
	last := term.jacobian()
	sum.add(&sum, &last)
	// Rows cannot hold infinity, so a table for it has summed nonsense.
	sum.z.setIf(t.point.j.z.isZero(), &element{})
	return Point{j: sum}
}

func (t *Table) fill() {
	const together = 4 // rows that share an inversion
	t.rows = new([windows]row)
	base := t.point.j
	for first := 0; first < windows; first += together {
		var points [together * multiples]Point
		for i := range together {
			var odd oddMultiples
			odd.fill(&base)
			for j := range odd {
				points[i*multiples+j].j = odd[j]
			}
			base.addDistinct(&base, &odd[multiples-1])
		}
		Normalize(points[:])
		for i := range points {
			t.rows[first+i/multiples][i%multiples] = affine{points[i].j.x, points[i].j.y}
		}
	}
}

// lookup sets r to d times the row's point, reading every entry.
func (t *row) lookup(r *affine, d digit) {
	for i := range t {
		hit := isZeroWord(uint64(i) ^ uint64(d.index))
		r.x.setIf(hit, &t[i].x)
		r.y.setIf(hit, &t[i].y)
	}
	r.y.negateIf(choice(d.negative))
}

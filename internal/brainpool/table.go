package brainpool

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
)

// A Table multiplies one fixed point four to ten times as fast as [Point.Mul].
// It is safe for concurrent use.
//
// A table costs nothing until its first multiplication, which fills it: that
// takes up to 112 kB and about as long as eight calls of [Point.Mul].
type Table struct {
	point Point
	once  sync.Once
	rows  summer
}

// NewTable returns a table for p.
func NewTable(p Point) *Table { return &Table{point: p} }

var baseTable = NewTable(generator)

// BaseTable returns the table for the generator G.
func BaseTable() *Table { return baseTable }

// BaseMul returns k·G.
func BaseMul(k Scalar) Point { return baseTable.Mul(k) }

// Mul returns k times the table's point.
func (t *Table) Mul(k Scalar) Point {
	t.once.Do(func() { t.rows = newRows(t.point.j).fastest() })
	sum := t.rows.sum(k.digits())
	// Rows cannot hold infinity, so a table for it has summed nonsense.
	sum.z.setIf(t.point.j.z.isZero(), &element{})
	return Point{j: sum}
}

// Format hides the table's point from every verb of package fmt.
func (*Table) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue hides the table's point from package slog.
func (*Table) LogValue() slog.Value { return slog.StringValue(redacted) }

// A summer adds up the entries that the digits choose, one from each row.
type summer interface {
	sum(d [windows]digit) jacobian
}

// Row i holds the odd multiples of 32ⁱ·P.
type (
	rows [windows]row
	row  [multiples]affine
)

func newRows(base jacobian) *rows {
	const together = 4 // rows that share an inversion
	t := new(rows)
	for first := 0; first < windows; first += together {
		var points [together * multiples]Point
		for i := range together {
			var odd oddMultiples
			odd.fill(&base)
			for j := range odd {
				points[i*multiples+j].j = odd[j]
			}
			base.addDistinct(&odd[multiples-1])
		}
		Normalize(points[:])
		for i := range points {
			t[first+i/multiples][i%multiples] = affine{points[i].j.x, points[i].j.y}
		}
	}
	return t
}

func (t *rows) sum(d [windows]digit) jacobian {
	var term affine
	t[0].lookup(&term, d[0])
	sum := term.jacobian()
	for i := 1; i < windows-1; i++ {
		t[i].lookup(&term, d[i])
		sum.addAffine(&term)
	}
	t[windows-1].lookup(&term, d[windows-1])
	last := term.jacobian()
	sum.add(&last)
	return sum
}

// lookup sets r to d times the row's point, reading every entry.
func (t *row) lookup(r *affine, d digit) {
	t.pick(r, uint64(d.index))
	r.y.negateIf(choice(d.negative))
}

func (t *row) pickGeneric(r *affine, index uint64) {
	for i := range t {
		hit := isZeroWord(uint64(i) ^ index)
		r.x.setIf(hit, &t[i].x)
		r.y.setIf(hit, &t[i].y)
	}
}

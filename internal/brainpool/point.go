package brainpool

import (
	"fmt"
	"io"
	"log/slog"
)

// A Point is a member of the group. The zero value is the point at infinity.
type Point struct {
	_ [0]func() // == would compare representations
	j jacobian

	// normal says that z is 1, or 0 for infinity. It follows from the calls
	// that made the point and never from its value, so it may steer a branch.
	normal bool
}

// Generator returns the base point G.
func Generator() Point { return generator }

// IsInfinity reports whether p is the neutral element.
func (p Point) IsInfinity() bool { return p.j.z.isZero() == 1 }

// Equal reports whether p and q are the same point.
func (p Point) Equal(q Point) bool {
	pInfinite, qInfinite := p.j.z.isZero(), q.j.z.isZero()
	scale(&p.j.x, &p.j.y, &q.j.z)
	scale(&q.j.x, &q.j.y, &p.j.z)
	same := p.j.x.equal(&q.j.x) & p.j.y.equal(&q.j.y)
	return pInfinite&qInfinite|same&^(pInfinite|qInfinite) == 1
}

// Add returns p + q.
func (p Point) Add(q Point) Point {
	p.j.add(&q.j)
	return Point{j: p.j}
}

// Sub returns p − q.
func (p Point) Sub(q Point) Point { return p.Add(q.Neg()) }

// Neg returns −p.
func (p Point) Neg() Point {
	p.j.y.negateIf(1)
	return p
}

// Normalize brings points into the form that encodes without an inversion, at
// the price of one inversion for many. Their values stay the same. Parsed
// points are in that form already.
func Normalize(points []Point) {
	const chunk = 64 // bounds the scratch space, which is on the stack
	for len(points) > 0 {
		n := min(len(points), chunk)
		var before [chunk]element
		normalize(points[:n], before[:n])
		points = points[n:]
	}
}

// Normalized is [Normalize] for one point that will be encoded more than once.
func (p Point) Normalized() Point {
	if p.normal {
		return p
	}
	points := [1]Point{p}
	normalize(points[:], make([]element, 1))
	return points[0]
}

// normalize is Montgomery's trick: invert the product of all z, and peel the
// factors off again. Infinity takes part with a 1, or it would zero the rest.
func normalize(points []Point, before []element) {
	product, needed := one, false
	for i := range points {
		if p := &points[i]; !p.normal {
			z := p.j.z
			z.setIf(z.isZero(), &one)
			before[i], needed = product, true
			product.mul(&product, &z)
		}
	}
	if !needed {
		return
	}
	product.invert(&product)
	for i := len(points) - 1; i >= 0; i-- {
		if p := &points[i]; !p.normal {
			z, infinite := p.j.z, p.j.z.isZero()
			z.setIf(infinite, &one)
			before[i].mul(&before[i], &product)
			product.mul(&product, &z)
			scale(&p.j.x, &p.j.y, &before[i])
			p.j.z.setIf(infinite^1, &one)
			p.normal = true
		}
	}
}

// Format hides p from every verb of package fmt.
func (Point) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue hides p from package slog.
func (Point) LogValue() slog.Value { return slog.StringValue(redacted) }

package brainpool

// All arithmetic is on the isomorphic curve with a = −3, where doubling is
// cheaper. Only fromCurve and toCurve know of the other one.

// A jacobian is the point (x/z², y/z³), or infinity if z is 0. Its methods work
// in place, and their argument must be another variable.
type jacobian struct{ x, y, z element }

// An affine is a point other than infinity.
type affine struct{ x, y element }

func (a *affine) jacobian() jacobian { return jacobian{a.x, a.y, one} }

func (r *jacobian) setIf(c choice, p *jacobian) {
	r.x.setIf(c, &p.x)
	r.y.setIf(c, &p.y)
	r.z.setIf(c, &p.z)
}

// doubleGeneric doubles any r. It is the usual formula with its result scaled
// by ½, which saves the multiplications by 2, 4 and 8.
func (r *jacobian) doubleGeneric() {
	var l, s, t element
	t.square(&r.z)
	l.sub(&r.x, &t)
	t.add(&r.x, &t)
	l.mul(&l, &t)
	t.half(&l)
	l.add(&l, &t) // 3(x² − z⁴)/2
	s.square(&r.y)
	t.mul(&r.x, &s)
	r.z.mul(&r.z, &r.y)
	r.x.square(&l)
	r.x.sub(&r.x, &t)
	r.x.sub(&r.x, &t) // l² − 2xy²
	t.sub(&t, &r.x)
	t.mul(&t, &l)
	s.square(&s)
	r.y.sub(&t, &s)
}

// addDistinctGeneric adds q to r, provided that neither is infinity and that
// they differ. If they are the same point, r becomes all zeros.
func (r *jacobian) addDistinctGeneric(q *jacobian) {
	term := affine{q.x, q.y}
	scale(&term.x, &term.y, &r.z)
	scale(&r.x, &r.y, &q.z)
	r.z.mul(&r.z, &q.z)
	r.chordGeneric(&term)
}

// addAffineGeneric is addDistinctGeneric for an affine q.
func (r *jacobian) addAffineGeneric(q *affine) {
	term := *q
	scale(&term.x, &term.y, &r.z)
	r.chordGeneric(&term)
}

// chordGeneric adds (q.x, q.y, r.z) to r, with the same proviso. It rescales q to
// the new z of r, so the same point can be added again at once (Meloni, "New
// point addition formulae for ECC applications", 2007).
func (r *jacobian) chordGeneric(q *affine) {
	var dx, dy, cube element
	dx.sub(&r.x, &q.x)
	dy.sub(&r.y, &q.y)
	r.z.mul(&r.z, &dx)
	cube.square(&dx)
	q.x.mul(&q.x, &cube)
	cube.mul(&cube, &dx)
	q.y.mul(&q.y, &cube)
	r.x.square(&dy)
	r.x.sub(&r.x, &cube)
	r.x.sub(&r.x, &q.x)
	r.x.sub(&r.x, &q.x)
	r.y.sub(&q.x, &r.x)
	r.y.mul(&r.y, &dy)
	r.y.sub(&r.y, &q.y)
}

// andDouble returns r and 2r with one z between them, ready for chord.
func (r *jacobian) andDouble() (same jacobian, twice affine) {
	doubled := *r
	doubled.double()
	same = jacobian{r.x, r.y, doubled.z}
	scale(&same.x, &same.y, &r.y) // doubling multiplies z by y
	return same, affine{doubled.x, doubled.y}
}

// add adds any q to any r.
func (r *jacobian) add(q *jacobian) {
	p, twice := *r, *r
	twice.double()
	r.addDistinct(q)
	// Opposite points also give z = 0, but with x = dy² ≠ 0.
	r.setIf(r.z.isZero()&r.x.isZero(), &twice)
	r.setIf(p.z.isZero(), q)
	r.setIf(q.z.isZero(), &p)
}

// shift multiplies r by 2ⁿ.
func (r *jacobian) shift(n int) {
	for range n {
		r.double()
	}
}

// scale multiplies x by f² and y by f³.
func scale(x, y, f *element) {
	var power element
	power.square(f)
	x.mul(x, &power)
	power.mul(&power, f)
	y.mul(y, &power)
}

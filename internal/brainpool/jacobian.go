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
	u, s := q.x, q.y
	scale(&u, &s, &r.z)
	scale(&r.x, &r.y, &q.z)
	r.z.mul(&r.z, &q.z)
	r.chord(&u, &s)
}

// addAffineGeneric is addDistinctGeneric for an affine q.
func (r *jacobian) addAffineGeneric(q *affine) {
	u, s := q.x, q.y
	scale(&u, &s, &r.z)
	r.chord(&u, &s)
}

// chord adds (u, s, r.z) to r.
func (r *jacobian) chord(u, s *element) {
	var dx, dy, cube, v element
	dx.sub(u, &r.x)
	dy.sub(s, &r.y)
	r.z.mul(&r.z, &dx)
	cube.square(&dx)
	v.mul(&r.x, &cube)
	cube.mul(&cube, &dx)
	r.x.square(&dy)
	r.x.sub(&r.x, &cube)
	r.x.sub(&r.x, &v)
	r.x.sub(&r.x, &v)
	v.sub(&v, &r.x)
	v.mul(&v, &dy)
	cube.mul(&cube, &r.y)
	r.y.sub(&v, &cube)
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

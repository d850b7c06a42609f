package brainpool

// All arithmetic is on the isomorphic curve with a = −3, where doubling is
// cheaper. Only fromCurve and toCurve know of the other one.

// A jacobian is the point (x/z², y/z³), or infinity if z is 0. The result of a
// method may be one of its operands.
type jacobian struct{ x, y, z element }

// An affine is a point other than infinity.
type affine struct{ x, y element }

func (a *affine) jacobian() jacobian { return jacobian{a.x, a.y, one} }

func (r *jacobian) setIf(c choice, p *jacobian) {
	r.x.setIf(c, &p.x)
	r.y.setIf(c, &p.y)
	r.z.setIf(c, &p.z)
}

// double sets r to 2ⁿ·p, for any p and n ≥ 1.
func (r *jacobian) double(p *jacobian, n int) {
	*r = *p
	for range n {
		var m, s, t, yy element
		t.square(&r.z)
		m.sub(&r.x, &t)
		t.add(&r.x, &t)
		t.mul(&m, &t)
		m.add(&t, &t)
		m.add(&m, &t) // 3(x² − z⁴)
		t.add(&r.y, &r.y)
		r.z.mul(&r.z, &t)
		yy.mul(&r.y, &t) // 2y²
		t.add(&yy, &yy)
		s.mul(&r.x, &t) // 4xy²
		yy.mul(&yy, &t) // 8y⁴
		r.x.square(&m)
		r.x.sub(&r.x, &s)
		r.x.sub(&r.x, &s)
		s.sub(&s, &r.x)
		s.mul(&s, &m)
		r.y.sub(&s, &yy)
	}
}

// addDistinct sets r to p + q, provided that neither is infinity and that they
// differ. If they are the same point it sets r to all zeros.
func (r *jacobian) addDistinct(p, q *jacobian) {
	var pz, qz, u1, u2, s1, s2, z element
	pz.square(&p.z)
	qz.square(&q.z)
	u1.mul(&p.x, &qz)
	u2.mul(&q.x, &pz)
	pz.mul(&pz, &p.z)
	qz.mul(&qz, &q.z)
	s1.mul(&p.y, &qz)
	s2.mul(&q.y, &pz)
	z.mul(&p.z, &q.z)
	r.chord(&u1, &s1, &u2, &s2, &z)
}

// addAffine is addDistinct for an affine q.
func (r *jacobian) addAffine(p *jacobian, q *affine) {
	var pz, u2, s2 element
	pz.square(&p.z)
	u2.mul(&q.x, &pz)
	pz.mul(&pz, &p.z)
	s2.mul(&q.y, &pz)
	r.chord(&p.x, &p.y, &u2, &s2, &p.z)
}

// chord sets r to the sum of (u1, s1, z) and (u2, s2, z).
func (r *jacobian) chord(u1, s1, u2, s2, z *element) {
	var dx, dy, dx2, dx3, v element
	dx.sub(u2, u1)
	dy.sub(s2, s1)
	dx2.square(&dx)
	dx3.mul(&dx2, &dx)
	v.mul(u1, &dx2)
	r.z.mul(z, &dx)
	r.x.square(&dy)
	r.x.sub(&r.x, &dx3)
	r.x.sub(&r.x, &v)
	r.x.sub(&r.x, &v)
	v.sub(&v, &r.x)
	v.mul(&v, &dy)
	dx3.mul(&dx3, s1)
	r.y.sub(&v, &dx3)
}

// add sets r to p + q, for any p and q.
func (r *jacobian) add(p, q *jacobian) {
	var sum, twice jacobian
	sum.addDistinct(p, q)
	twice.double(p, 1)
	// Opposite points also give z = 0, but with x = dy² ≠ 0.
	sum.setIf(sum.z.isZero()&sum.x.isZero(), &twice)
	sum.setIf(p.z.isZero(), q)
	sum.setIf(q.z.isZero(), p)
	*r = sum
}

// scale replaces r by (x·f², y·f³, z), which is its affine form if f is 1/z.
func (r *jacobian) scale(f *element) {
	var power element
	power.square(f)
	r.x.mul(&r.x, &power)
	power.mul(&power, f)
	r.y.mul(&r.y, &power)
}

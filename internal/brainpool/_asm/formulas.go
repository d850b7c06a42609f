package main

// double replaces r by 2r on a curve with a = −3, in 4 multiplications and 4
// squarings. It is the twin of doubleGeneric. Here and below, neighbouring
// steps are independent where they can be, so that the processor overlaps them.
func (f *function) double(r point) {
	l, s, t := f.temporary(), f.temporary(), f.temporary()
	f.square(t, r.z)
	f.square(s, r.y)
	f.sub(l, r.x, t)
	f.add(t, r.x, t)
	f.mul(l, l, t)
	f.mul(t, r.x, s)
	f.half(r.x, l)
	f.add(l, l, r.x)
	f.mul(r.z, r.z, r.y)
	f.square(r.x, l)
	f.add(r.y, t, t)
	f.sub(r.x, r.x, r.y)
	f.sub(t, t, r.x)
	f.mulMinusSquare(r.y, t, l, s)
}

// addDistinct replaces r by r + q. It is the twin of addDistinctGeneric.
func (f *function) addDistinct(r, q point) {
	rz, qz, u, s := f.temporary(), f.temporary(), f.temporary(), f.temporary()
	f.square(rz, r.z)
	f.square(qz, q.z)
	f.mul(u, q.x, rz)
	f.mul(r.x, r.x, qz)
	f.mul(rz, rz, r.z)
	f.mul(qz, qz, q.z)
	f.mul(s, q.y, rz)
	f.mul(r.y, r.y, qz)
	f.mul(r.z, r.z, q.z)
	f.chord(r, u, s)
}

// addAffine replaces r by r + q. It is the twin of addAffineGeneric.
func (f *function) addAffine(r, q point) {
	u, s := f.temporary(), f.temporary()
	f.square(s, r.z)
	f.mul(u, q.x, s)
	f.mul(s, s, r.z)
	f.mul(s, s, q.y)
	f.chord(r, u, s)
}

// chord replaces r by its sum with (u, s, r.z), and rescales u and s to the new
// z. It is the twin of chordGeneric.
func (f *function) chord(r point, u, s *variable) {
	t, cube := f.temporary(), f.temporary()
	f.sub(r.x, r.x, u)
	f.sub(r.y, r.y, s)
	f.square(cube, r.x)
	f.mul(r.z, r.z, r.x)
	f.mul(u, u, cube)
	f.mul(cube, cube, r.x)
	f.square(r.x, r.y)
	f.add(t, u, u)
	f.add(t, t, cube)
	f.sub(r.x, r.x, t)
	f.sub(t, u, r.x)
	f.mul(s, s, cube)
	f.mul(t, t, r.y)
	f.sub(r.y, t, s)
}

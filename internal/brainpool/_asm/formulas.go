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
	f.square(s, s)
	f.mul(t, t, l)
	f.sub(r.y, t, s)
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

// chord replaces r by its sum with (u, s, r.z), and overwrites u and s.
func (f *function) chord(r point, u, s *variable) {
	v, cube := f.temporary(), f.temporary()
	f.sub(u, u, r.x)
	f.sub(s, s, r.y)
	f.square(cube, u)
	f.mul(r.z, r.z, u)
	f.mul(v, r.x, cube)
	f.mul(cube, cube, u)
	f.square(r.x, s)
	f.add(u, v, v)
	f.add(u, u, cube)
	f.sub(r.x, r.x, u)
	f.sub(v, v, r.x)
	f.mul(cube, cube, r.y)
	f.mul(v, v, s)
	f.sub(r.y, v, cube)
}

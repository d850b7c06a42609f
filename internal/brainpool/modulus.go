package brainpool

import "math/bits"

// A modulus is a 320-bit prime with its constants for Montgomery arithmetic,
// in which x is held as x·R for R = 2³²⁰. Operands and results are below m.
type modulus struct {
	m      limbs
	negInv uint64 // −m⁻¹ mod 2⁶⁴
	one    limbs  // R mod m
	rr     limbs  // R² mod m
}

func newModulus(hex string) *modulus {
	m := &modulus{m: limbsFromBytes(mustHex(hex))}
	inv := m.m[0] // right in 3 bits; each Newton step doubles that
	for range 5 {
		inv *= 2 - m.m[0]*inv
	}
	m.negInv = -inv
	power := [2*Size + 1]byte{1}
	m.one = remainder(power[:Size+1], &m.m)
	m.rr = remainder(power[:], &m.m)
	return m
}

func (m *modulus) toMontgomery(x limbs) limbs {
	m.mul(&x, &x, &m.rr)
	return x
}

func (m *modulus) fromMontgomery(x limbs) limbs {
	m.mul(&x, &x, &limbs{1})
	return x
}

func (m *modulus) add(z, x, y *limbs) {
	z.reduceOnce(z.add(x, y), &m.m)
}

func (m *modulus) sub(z, x, y *limbs) {
	borrow := z.sub(x, y)
	var wrapped limbs
	wrapped.add(z, &m.m)
	z.setIf(borrow, &wrapped)
}

// mul sets z to x·y/R, reducing after each word of y.
func (m *modulus) mul(z, x, y *limbs) {
	var t0, t1, t2, t3, t4, t5, c uint64
	for _, w := range y {
		var top uint64
		t0, t1, t2, t3, t4, c = mulAdd(t0, t1, t2, t3, t4, x, w)
		t5, top = bits.Add64(t5, c, 0)
		_, t0, t1, t2, t3, c = mulAdd(t0, t1, t2, t3, t4, &m.m, t0*m.negInv)
		t4, c = bits.Add64(t5, c, 0)
		t5 = top + c
	}
	*z = limbs{t0, t1, t2, t3, t4}
	z.reduceOnce(choice(t5), &m.m)
}

// mulAdd returns the six words of t + x·w.
func mulAdd(t0, t1, t2, t3, t4 uint64, x *limbs, w uint64) (_, _, _, _, _, _ uint64) {
	h0, l0 := bits.Mul64(x[0], w)
	h1, l1 := bits.Mul64(x[1], w)
	h2, l2 := bits.Mul64(x[2], w)
	h3, l3 := bits.Mul64(x[3], w)
	h4, l4 := bits.Mul64(x[4], w)
	l1, c := bits.Add64(l1, h0, 0)
	l2, c = bits.Add64(l2, h1, c)
	l3, c = bits.Add64(l3, h2, c)
	l4, c = bits.Add64(l4, h3, c)
	h4, _ = bits.Add64(h4, 0, c)
	t0, c = bits.Add64(t0, l0, 0)
	t1, c = bits.Add64(t1, l1, c)
	t2, c = bits.Add64(t2, l2, c)
	t3, c = bits.Add64(t3, l3, c)
	t4, c = bits.Add64(t4, l4, c)
	h4, _ = bits.Add64(h4, 0, c)
	return t0, t1, t2, t3, t4, h4
}

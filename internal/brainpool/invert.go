package brainpool

import "math/bits"

// Inversion is by the division steps of Bernstein and Yang, "Fast constant-time
// gcd computation and modular inversion" (2019). By their theorem 11.2, numbers
// of 320 bits need at most ⌊(49·320 + 57)/17⌋ = 925 steps.
const (
	stepsPerRound = 62
	rounds        = 15
)

// invert sets z to 1/x, or to 0 if x is 0. Both are in Montgomery form.
func (m *modulus) invert(z, x *limbs) {
	// Throughout, d·x ≡ c·f and e·x ≡ c·g modulo m. A round divides f and g by
	// 2⁶² but d and e by 2⁶⁴, so c starts at 4^rounds·R² in order to end at R².
	f, g := signed{low: m.m}, signed{low: *x}
	var d limbs
	e := m.toMontgomery(limbs{1 << ((64 - stepsPerRound) * rounds)})
	e = m.toMontgomery(e)

	delta := int64(1)
	for range rounds {
		var u, v, q, r int64
		delta, u, v, q, r = divisionSteps(delta, f.low[0], g.low[0])
		f, g = combineSigned(u, &f, v, &g), combineSigned(q, &f, r, &g)
		d, e = m.combine(u, &d, v, &e), m.combine(q, &d, r, &e)
	}
	// Now f is the gcd, 1 or −1.
	m.sub(z, &limbs{}, &d)
	z.setIf(choice(f.high>>63^1), &d)
}

// divisionSteps runs one round on the low words of f and g. The whole numbers
// become (u·f + v·g)/2⁶² and (q·f + r·g)/2⁶², with |u|+|v| and |q|+|r| ≤ 2⁶².
func divisionSteps(delta int64, lowF, lowG uint64) (_, u, v, q, r int64) {
	f, g := int64(lowF), int64(lowG)
	u, r = 1, 1
	for range stepsPerRound {
		positive, odd := -delta>>63, -(g & 1)
		// An odd g becomes g − f if delta is positive, and g + f if not.
		g += (f ^ positive - positive) & odd
		q += (u ^ positive - positive) & odd
		r += (v ^ positive - positive) & odd
		// In the first case f becomes the old g.
		swap := positive & odd
		delta = delta ^ swap - swap + 1
		f += g & swap
		u += q & swap
		v += r & swap
		g >>= 1
		u <<= 1
		v <<= 1
	}
	return delta, u, v, q, r
}

// signed is a number of 384 bits in two's complement.
type signed struct {
	low  limbs
	high uint64
}

func magnitude(n int64) (abs uint64, negative choice) {
	return uint64(n ^ n>>63 - n>>63), choice(uint64(n) >> 63)
}

// combineSigned returns (u·f + v·g)/2⁶², a division without remainder.
func combineSigned(u int64, f *signed, v int64, g *signed) signed {
	// −n·f is n·(^f) + n.
	absU, negU := magnitude(u)
	absV, negV := magnitude(v)
	x, y := f.flipIf(negU), g.flipIf(negV)
	t0, t1, t2, t3, t4, c1 := mulAdd(absU&negU.mask()+absV&negV.mask(), 0, 0, 0, 0, &x.low, absU)
	t0, t1, t2, t3, t4, c2 := mulAdd(t0, t1, t2, t3, t4, &y.low, absV)
	t5 := c1 + c2 + x.high*absU + y.high*absV

	const down, up = stepsPerRound, 64 - stepsPerRound
	return signed{
		limbs{t0>>down | t1<<up, t1>>down | t2<<up, t2>>down | t3<<up, t3>>down | t4<<up, t4>>down | t5<<up},
		uint64(int64(t5) >> down),
	}
}

func (f *signed) flipIf(c choice) signed {
	m := c.mask()
	return signed{limbs{f.low[0] ^ m, f.low[1] ^ m, f.low[2] ^ m, f.low[3] ^ m, f.low[4] ^ m}, f.high ^ m}
}

// combine returns (u·d + v·e)/2⁶⁴ modulo m.
func (m *modulus) combine(u int64, d *limbs, v int64, e *limbs) limbs {
	absU, negU := magnitude(u)
	absV, negV := magnitude(v)
	var x, y limbs
	x.sub(&m.m, d)
	x.setIf(negU^1, d)
	y.sub(&m.m, e)
	y.setIf(negV^1, e)

	t0, t1, t2, t3, t4, c1 := mulAdd(0, 0, 0, 0, 0, &x, absU)
	t0, t1, t2, t3, t4, c2 := mulAdd(t0, t1, t2, t3, t4, &y, absV)
	_, t0, t1, t2, t3, c3 := mulAdd(t0, t1, t2, t3, t4, &m.m, t0*m.negInv)
	t4, carry := bits.Add64(c1+c2, c3, 0)
	z := limbs{t0, t1, t2, t3, t4}
	z.reduceOnce(choice(carry), &m.m)
	return z
}

package brainpool

// An element is a member of the field of coordinates, in Montgomery form and
// fully reduced. The result of a method may be one of its operands.
type element limbs

// parseElement reads Size bytes, and reports whether they were below p.
func parseElement(b []byte) (element, choice) {
	x := limbsFromBytes(b)
	ok := x.less(&prime.m)
	x.reduceOnce(0, &prime.m)
	return element(prime.toMontgomery(x)), ok
}

func (z *element) limbs() *limbs { return (*limbs)(z) }

func (z *element) appendTo(b []byte) []byte {
	x := prime.fromMontgomery(limbs(*z))
	return x.appendTo(b)
}

func (z *element) isOdd() choice { return choice(prime.fromMontgomery(limbs(*z))[0] & 1) }

func (z *element) isZero() choice             { return z.limbs().isZero() }
func (z *element) equal(x *element) choice    { return z.limbs().equal(x.limbs()) }
func (z *element) setIf(c choice, x *element) { z.limbs().setIf(c, x.limbs()) }

func (z *element) add(x, y *element) { prime.add(z.limbs(), x.limbs(), y.limbs()) }
func (z *element) sub(x, y *element) { prime.sub(z.limbs(), x.limbs(), y.limbs()) }
func (z *element) invert(x *element) { prime.invert(z.limbs(), x.limbs()) }

func (z *element) mulGeneric(x, y *element) { prime.mul(z.limbs(), x.limbs(), y.limbs()) }

// half makes x even by adding p if need be, and shifts it.
func (z *element) half(x *element) {
	var t limbs
	t.setIf(choice(x[0]&1), &prime.m)
	carry := uint64(t.add(&t, x.limbs()))
	*z = element{t[0]>>1 | t[1]<<63, t[1]>>1 | t[2]<<63, t[2]>>1 | t[3]<<63, t[3]>>1 | t[4]<<63, t[4]>>1 | carry<<63}
}

func (z *element) negateIf(c choice) {
	var negated element
	negated.sub(&negated, z)
	z.setIf(c, &negated)
}

// sqrt sets z to a square root of x, and reports whether x has one. Since
// p ≡ 3 mod 4, the candidate is x to the power (p+1)/4, a public exponent.
func (z *element) sqrt(x *element) choice {
	const width = 4
	powers := [1 << width]element{one}
	for i := 1; i < len(powers); i++ {
		powers[i].mul(&powers[i-1], x)
	}
	var e limbs
	e.add(&prime.m, &limbs{1})

	root := one
	for at := 8*Size - width; at >= 0; at -= width {
		for range width {
			root.square(&root)
		}
		root.mul(&root, &powers[e.window(at+2, width)])
	}
	var check element
	check.square(&root)
	ok := check.equal(x)
	*z = root
	return ok
}

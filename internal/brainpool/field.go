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
func (z *element) mul(x, y *element) { prime.mul(z.limbs(), x.limbs(), y.limbs()) }
func (z *element) square(x *element) { z.mul(x, x) }
func (z *element) invert(x *element) { prime.invert(z.limbs(), x.limbs()) }

func (z *element) negateIf(c choice) {
	var negated element
	negated.sub(&negated, z)
	z.setIf(c, &negated)
}

// sqrt sets z to a square root of x, and reports whether x has one.
// Since p ≡ 3 mod 4, the candidate is x to the power (p+1)/4.
func (z *element) sqrt(x *element) choice {
	var e limbs
	for i := range e {
		e[i] = prime.m.window(64*i+2, 64)
	}
	e.add(&e, &limbs{1})

	var root, check element
	prime.exp(root.limbs(), x.limbs(), &e)
	check.square(&root)
	ok := check.equal(x)
	*z = root
	return ok
}

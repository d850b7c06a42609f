package brainpool

// Mul returns k·p.
func (p Point) Mul(k Scalar) Point { return Point{j: mulPoint(&p.j, &k)} }

func mulAlone(p *jacobian, k *Scalar) jacobian {
	var odd [1]oddMultiples
	odd[0].fill(p)
	return comb(odd[:]).mul(k)
}

// oddMultiples holds P, 3P, …, 31P. If P is infinity, every z here and in the
// sums made from them is 0, so that case needs no care.
type oddMultiples [multiples]jacobian

func (t *oddMultiples) fill(p *jacobian) {
	var twice affine
	t[0], twice = p.andDouble()
	for i := 1; i < len(t); i++ {
		t[i] = t[i-1]
		t[i].chord(&twice)
	}
}

// lookup sets r to d·P, reading every entry.
func (t *oddMultiples) lookup(r *jacobian, d digit) {
	t.pick(r, uint64(d.index))
	r.y.negateIf(choice(d.negative))
}

func (t *oddMultiples) pickGeneric(r *jacobian, index uint64) {
	for i := range t {
		r.setIf(isZeroWord(uint64(i)^index), &t[i])
	}
}

// A comb cuts a scalar into equal parts that share their doublings. Tooth i
// holds the odd multiples of P times the weight of part i. More teeth take
// longer to fill and make each multiplication quicker.
type comb []oddMultiples

func (c comb) fill(p jacobian) {
	for i := range c {
		if i > 0 {
			p.shift(8 * Size / len(c))
		}
		c[i].fill(&p)
	}
}

func (c comb) mul(k *Scalar) (sum jacobian) {
	d := k.digits()
	span := windows / len(c)
	var term jacobian
	for w := span - 1; w >= 0; w-- {
		for i := range c {
			c[i].lookup(&term, d[i*span+w])
			switch {
			case w == span-1 && i == 0:
				sum = term
			case w > 0:
				sum.addDistinct(&term)
			default:
				sum.add(&term)
			}
		}
		if w > 0 {
			sum.shift(windowBits)
		}
	}
	return sum
}

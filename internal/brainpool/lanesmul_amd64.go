//go:build !purego

package brainpool

// mulPoint is [Point.Mul].
func mulPoint(p *jacobian, k *Scalar) jacobian {
	if active < ifma {
		return mulAlone(p, k)
	}
	// The doublings are a chain that lanes cannot shorten, but the rest can be
	// spread: each lane takes its own part of the scalar.
	points := [lanes]jacobian{*p}
	for lane := 1; lane < lanes; lane++ {
		points[lane] = points[lane-1]
		points[lane].shift(windowsPerLane * windowBits)
	}
	digits := spread(k.digits())
	var sum, last jacobian8
	horner(&sum, &last, &points, digits[:])
	addDistinctIFMA(&sum, &last)
	return sum.total()
}

// mulPoints computes the products that have no table, eight at a time.
func mulPoints(out []Point, products []Product) {
	if active < ifma {
		mulShared(out, products)
		return
	}
	pending := make([]int, 0, lanes)
	for i := range products {
		if products[i].Table != nil {
			continue
		}
		if pending = append(pending, i); len(pending) == lanes {
			mulSideBySide(out, products, pending)
			pending = pending[:0]
		}
	}
	switch {
	case len(pending) == 1:
		p := &products[pending[0]]
		out[pending[0]] = p.Point.Mul(p.Scalar)
	case len(pending) > 1:
		mulSideBySide(out, products, pending)
	}
}

// mulSideBySide gives each of the chosen products a lane.
func mulSideBySide(out []Point, products []Product, chosen []int) {
	var points [lanes]jacobian
	var digits [windows][lanes]digit
	for lane, i := range chosen {
		points[lane] = products[i].Point.j
		for w, d := range products[i].Scalar.digits() {
			digits[w][lane] = d
		}
	}
	var sum, last jacobian8
	horner(&sum, &last, &points, digits[:])
	sums, lasts := sum.unload(), last.unload()
	for lane, i := range chosen {
		sums[lane].add(&lasts[lane])
		out[i] = Point{j: sums[lane]}
	}
}

// horner multiplies each point by the digits in its lane, except for the last
// addition: the products are sum + term.
func horner(sum, term *jacobian8, points *[lanes]jacobian, digits [][lanes]digit) {
	var odd [multiples]jacobian8
	var twice affine8
	term.load(points)
	odd[0], twice = term.andDouble()
	for i := 1; i < multiples; i++ {
		odd[i] = odd[i-1]
		chordIFMA(&odd[i], &twice)
	}

	top := len(digits) - 1
	lookupJacobianIFMA(sum, &odd, &digits[top])
	for w := top - 1; w >= 0; w-- {
		for range windowBits {
			doubleIFMA(sum)
		}
		lookupJacobianIFMA(term, &odd, &digits[w])
		if w > 0 {
			addDistinctIFMA(sum, term)
		}
	}
}

const windowsPerLane = windows / lanes

// spread cuts one scalar into eight runs of neighbouring digits.
func spread(d [windows]digit) (digits [windowsPerLane][lanes]digit) {
	for i := range d {
		digits[i%windowsPerLane][i/windowsPerLane] = d[i]
	}
	return digits
}

// total adds up the lanes of a spread multiplication. Each is an odd number
// below 2⁴⁰ times its weight, so they add like digits: only the last addition
// can double.
func (r *jacobian8) total() jacobian {
	parts := r.unload()
	sum := parts[0]
	for lane := 1; lane < lanes-1; lane++ {
		sum.addDistinct(&parts[lane])
	}
	sum.add(&parts[lanes-1])
	return sum
}

// spreadRows is a table in which each lane has the rows for its run of digits.
type spreadRows [windowsPerLane][multiples]affine8

// fastest returns the table in the layout that suits the processor.
func (t *rows) fastest() summer {
	if active < ifma {
		return t
	}
	wide := new(spreadRows)
	for w := range wide {
		for i := range multiples {
			entry := &wide[w][i]
			for lane := range lanes {
				p := &t[lane*windowsPerLane+w][i]
				entry.x.set(lane, p.x.limbs())
				entry.y.set(lane, p.y.limbs())
			}
			mulIFMA(&entry.x, &entry.x, &intoLanes)
			mulIFMA(&entry.y, &entry.y, &intoLanes)
		}
	}
	return wide
}

func (t *spreadRows) sum(d [windows]digit) jacobian {
	digits := spread(d)
	var term affine8
	lookupAffineIFMA(&term, &t[0], &digits[0])
	sum := jacobian8{term.x, term.y, one8}
	for w := 1; w < len(t); w++ {
		lookupAffineIFMA(&term, &t[w], &digits[w])
		addAffineIFMA(&sum, &term)
	}
	return sum.total()
}

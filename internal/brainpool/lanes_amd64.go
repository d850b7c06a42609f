//go:build !purego

package brainpool

// With AVX-512 IFMA, eight field operations take less time than two do one by
// one. The types here hold eight values side by side, one in each lane. Only
// additions that cannot double are done in lanes; for the last addition of a
// multiplication the values come out again.

const (
	lanes    = 8
	limbBits = 52
)

// An element8 is seven limbs of 52 bits, in Montgomery form for R = 2³⁶⁴. It is
// at most 32p rather than fully reduced; the generator checks that bound.
type element8 [7][lanes]uint64

type (
	affine8   struct{ x, y element8 }
	jacobian8 struct{ x, y, z element8 }
)

// Multiplying by these changes R from 2³²⁰ to 2³⁶⁴, and back.
var (
	intoLanes  = broadcast(prime.toMontgomery(limbs{1: 1 << (2*(7*limbBits-8*Size) - 64)}))
	outOfLanes = broadcast(prime.one)
)

var one8 = broadcast(prime.toMontgomery(limbs{1 << (7*limbBits - 8*Size)}))

func broadcast(x limbs) (z element8) {
	for lane := range lanes {
		z.set(lane, &x)
	}
	return z
}

func (z *element8) set(lane int, x *limbs) {
	for i := range z {
		z[i][lane] = x.window(limbBits*i, limbBits)
	}
}

// get reads a lane that has just been multiplied by outOfLanes. That leaves at
// most p + 32p²/2³⁶⁴, which fits in 320 bits.
func (z *element8) get(lane int) element {
	x := limbs{
		z[0][lane] | z[1][lane]<<52,
		z[1][lane]>>12 | z[2][lane]<<40,
		z[2][lane]>>24 | z[3][lane]<<28,
		z[3][lane]>>36 | z[4][lane]<<16,
		z[4][lane]>>48 | z[5][lane]<<4 | z[6][lane]<<56,
	}
	x.reduceOnce(0, &prime.m)
	return element(x)
}

func (r *jacobian8) scaleAll(factor *element8) {
	mulIFMA(&r.x, &r.x, factor)
	mulIFMA(&r.y, &r.y, factor)
	mulIFMA(&r.z, &r.z, factor)
}

func (r *jacobian8) load(points *[lanes]jacobian) {
	for lane := range points {
		p := &points[lane]
		r.x.set(lane, p.x.limbs())
		r.y.set(lane, p.y.limbs())
		r.z.set(lane, p.z.limbs())
	}
	r.scaleAll(&intoLanes)
}

// andDouble is the twin of [jacobian.andDouble].
func (r *jacobian8) andDouble() (same jacobian8, twice affine8) {
	doubled := *r
	doubleIFMA(&doubled)
	same.z = doubled.z
	var power element8
	mulIFMA(&power, &r.y, &r.y)
	mulIFMA(&same.x, &r.x, &power)
	mulIFMA(&same.y, &power, &power)
	return same, affine8{doubled.x, doubled.y}
}

// unload returns the eight points, and leaves r unusable.
func (r *jacobian8) unload() (points [lanes]jacobian) {
	r.scaleAll(&outOfLanes)
	for lane := range points {
		points[lane] = jacobian{r.x.get(lane), r.y.get(lane), r.z.get(lane)}
	}
	return points
}

//go:noescape
func mulIFMA(z, x, y *element8)

//go:noescape
func doubleIFMA(r *jacobian8)

//go:noescape
func addDistinctIFMA(r, q *jacobian8)

//go:noescape
func addAffineIFMA(r *jacobian8, q *affine8)

//go:noescape
func chordIFMA(r *jacobian8, q *affine8)

//go:noescape
func lookupJacobianIFMA(r *jacobian8, table *[multiples]jacobian8, digits *[lanes]digit)

//go:noescape
func lookupAffineIFMA(r *affine8, table *[multiples]affine8, digits *[lanes]digit)

package brainpool

// Scalars are multiplied in windows of five bits, each a signed odd digit.
const (
	windowBits = 5
	windows    = 8 * Size / windowBits
	multiples  = 1 << (windowBits - 1) // of a point: 1, 3, …, 31 times
)

// A digit is ±(2·index + 1). The assembly relies on this layout.
type digit struct {
	index    uint8
	negative uint8
}

// digits writes k as Σ dᵢ·32ⁱ modulo q with every dᵢ odd, so that no step of a
// multiplication adds infinity.
//
// An odd n below 2³²⁰ is Σ (2eᵢ − 31)·32ⁱ, where the eᵢ are the windows of
// (n − 1)/2 + 2³¹⁹. For an even k, n is q − k and all signs are flipped.
//
// Odd digits also keep the sums along the way safe for the addition that cannot
// double. In whatever order the digits are taken here, a step adds an odd and an
// even multiple of one point, so the two are neither equal nor opposite as
// integers. Until the last window both are below 2³¹⁵, far from q, so the same
// holds modulo q. Only the last window needs the complete addition.
func (k *Scalar) digits() (d [windows]digit) {
	n := k.n
	even := choice(n[0]&1 ^ 1)
	var negated limbs
	negated.sub(&order.m, &n)
	n.setIf(even, &negated)

	for i := range d {
		e := n.window(windowBits*i+1, windowBits)
		if i == windows-1 {
			e |= multiples
		}
		negative := choice(e>>(windowBits-1) ^ 1)
		d[i] = digit{uint8((e ^ negative.mask()) % multiples), uint8(negative ^ even)}
	}
	return d
}

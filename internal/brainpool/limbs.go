package brainpool

import (
	"encoding/binary"
	"math/bits"
)

// limbs is a 320-bit number, least significant word first.
type limbs [5]uint64

// A choice is 0 or 1. It stands where a bool would invite a branch.
type choice uint64

func (c choice) mask() uint64 { return -uint64(c) }

func isZeroWord(w uint64) choice { return choice((w|-w)>>63 ^ 1) }

// limbsFromBytes reads at most Size big-endian bytes.
func limbsFromBytes(b []byte) (z limbs) {
	var padded [Size]byte
	copy(padded[Size-len(b):], b)
	for i := range z {
		z[i] = binary.BigEndian.Uint64(padded[Size-8*(i+1):])
	}
	return z
}

func (z *limbs) appendTo(b []byte) []byte {
	for i := len(z) - 1; i >= 0; i-- {
		b = binary.BigEndian.AppendUint64(b, z[i])
	}
	return b
}

func (z *limbs) add(x, y *limbs) choice {
	var c uint64
	z[0], c = bits.Add64(x[0], y[0], 0)
	z[1], c = bits.Add64(x[1], y[1], c)
	z[2], c = bits.Add64(x[2], y[2], c)
	z[3], c = bits.Add64(x[3], y[3], c)
	z[4], c = bits.Add64(x[4], y[4], c)
	return choice(c)
}

func (z *limbs) sub(x, y *limbs) choice {
	var b uint64
	z[0], b = bits.Sub64(x[0], y[0], 0)
	z[1], b = bits.Sub64(x[1], y[1], b)
	z[2], b = bits.Sub64(x[2], y[2], b)
	z[3], b = bits.Sub64(x[3], y[3], b)
	z[4], b = bits.Sub64(x[4], y[4], b)
	return choice(b)
}

func (z *limbs) setIf(c choice, x *limbs) {
	m := c.mask()
	z[0] ^= m & (z[0] ^ x[0])
	z[1] ^= m & (z[1] ^ x[1])
	z[2] ^= m & (z[2] ^ x[2])
	z[3] ^= m & (z[3] ^ x[3])
	z[4] ^= m & (z[4] ^ x[4])
}

func (z *limbs) isZero() choice { return isZeroWord(z[0] | z[1] | z[2] | z[3] | z[4]) }

func (z *limbs) equal(x *limbs) choice {
	var d limbs
	d.sub(z, x)
	return d.isZero()
}

func (z *limbs) less(x *limbs) choice {
	var d limbs
	return d.sub(z, x)
}

// window returns width bits from position at upwards. Bits past the top are 0.
func (z *limbs) window(at, width int) uint64 {
	word, shift := at/64, at%64
	var w uint64
	if word < len(z) {
		w = z[word] >> shift
	}
	if word+1 < len(z) {
		w |= z[word+1] << (64 - shift)
	}
	return w & (1<<width - 1)
}

// reduceOnce sets z to carry·2³²⁰ + z modulo m, given that this is below 2m.
func (z *limbs) reduceOnce(carry choice, m *limbs) {
	var d limbs
	borrow := d.sub(z, m)
	z.setIf(carry|(borrow^1), &d)
}

// remainder returns the big-endian number b modulo m, which has 320 bits and
// may be even. The first Size bytes are below 2m; the rest is long division.
func remainder(b []byte, m *limbs) limbs {
	head := min(len(b), Size)
	z := limbsFromBytes(b[:head])
	z.reduceOnce(0, m)
	for _, next := range b[head:] {
		for i := 7; i >= 0; i-- {
			carry := z.add(&z, &z)
			z[0] |= uint64(next>>i) & 1
			z.reduceOnce(carry, m)
		}
	}
	return z
}

package brainpool

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
)

const redacted = "[redacted]"

// A Scalar is an integer modulo the group order q. The zero value is 0.
type Scalar struct {
	_ [0]func() // == would compare in variable time
	n limbs     // below q, not in Montgomery form
}

// RandomScalar returns a uniform scalar in 1..q−1. It reads [Size] bytes at a
// time and takes the first that [ParseScalar] accepts.
func RandomScalar(rand io.Reader) (Scalar, error) {
	// A sound source fails this many draws with a chance below 2⁻¹⁶⁰.
	const draws = 64
	var b [Size]byte
	for range draws {
		if _, err := io.ReadFull(rand, b[:]); err != nil {
			return Scalar{}, fmt.Errorf("reading randomness: %w", err)
		}
		if k, err := ParseScalar(b[:]); err == nil {
			return k, nil
		}
	}
	return Scalar{}, errors.New("the source of randomness is stuck: it gives no number below the group order")
}

var (
	errScalarSize  = errors.New("a brainpoolP320r1 scalar must be 40 bytes long")
	errScalarRange = errors.New("a brainpoolP320r1 scalar must be above zero and below the group order")
)

// ParseScalar reads exactly [Size] big-endian bytes that hold a number in
// 1..q−1, the range of keys and of the parts of a signature.
func ParseScalar(b []byte) (Scalar, error) {
	if len(b) != Size {
		return Scalar{}, errScalarSize
	}
	n := limbsFromBytes(b)
	if n.less(&order.m)&^n.isZero() == 0 {
		return Scalar{}, errScalarRange
	}
	return Scalar{n: n}, nil
}

// ReduceScalar returns b mod q, for a big-endian b of any length.
func ReduceScalar(b []byte) Scalar {
	return Scalar{n: remainder(b, &order.m)}
}

// DeriveScalar returns 1 + (b mod (q−1)), which is never zero. For 48 or more
// random bytes the result is as good as uniform (FIPS 186-5, A.2.1).
func DeriveScalar(b []byte) Scalar {
	var m limbs
	m.sub(&order.m, &limbs{1})
	n := remainder(b, &m)
	n.add(&n, &limbs{1})
	return Scalar{n: n}
}

// Bytes returns k as [Size] big-endian bytes.
func (k Scalar) Bytes() []byte { return k.n.appendTo(make([]byte, 0, Size)) }

// IsZero reports whether k is 0.
func (k Scalar) IsZero() bool { return k.n.isZero() == 1 }

// Equal reports whether k and l are the same.
func (k Scalar) Equal(l Scalar) bool { return k.n.equal(&l.n) == 1 }

// Add returns k + l.
func (k Scalar) Add(l Scalar) Scalar {
	order.add(&k.n, &k.n, &l.n)
	return k
}

// Sub returns k − l.
func (k Scalar) Sub(l Scalar) Scalar {
	order.sub(&k.n, &k.n, &l.n)
	return k
}

// Neg returns −k.
func (k Scalar) Neg() Scalar { return Scalar{}.Sub(k) }

// Mul returns k·l.
func (k Scalar) Mul(l Scalar) Scalar {
	n := order.toMontgomery(k.n)
	order.mul(&n, &n, &l.n)
	return Scalar{n: n}
}

// Invert returns 1/k, or 0 if k is 0.
func (k Scalar) Invert() Scalar {
	n := order.toMontgomery(k.n)
	order.invert(&n, &n)
	return Scalar{n: order.fromMontgomery(n)}
}

// Format hides k from every verb of package fmt.
func (Scalar) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// LogValue hides k from package slog.
func (Scalar) LogValue() slog.Value { return slog.StringValue(redacted) }

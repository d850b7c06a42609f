// Package curve is the elliptic curve as the card protocols see it: points and
// scalars as byte strings, and the curve as a parameter.
//
// The product has one curve, [P320]. The protocols take a [Curve] so that they
// can be held to the standards' worked examples, which use other sizes.
package curve

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// Point is an uncompressed point, 04 || x || y. A [Curve] checks that a point
// is on it each time the point is used.
type Point []byte

// X returns the x coordinate at full length, which TR-03110 calls the
// compressed form of a key.
func (p Point) X() []byte {
	if len(p) == 0 {
		return nil
	}
	return bytes.Clone(p[1 : 1+len(p)/2])
}

// Scalar is a secret number, big-endian and as long as the group order.
type Scalar []byte

// Format hides the scalar from fmt.
func (Scalar) Format(f fmt.State, verb rune) { redacted.Value{}.Format(f, verb) }

// LogValue hides the scalar from slog.
func (Scalar) LogValue() slog.Value { return redacted.Value{}.LogValue() }

// Params are the domain parameters of a curve with cofactor 1.
type Params struct {
	ID         int // standardised identifier, TR-03110-3 table 4
	P, A, B, N []byte
	G          Point
}

// Curve is a group of prime order. An operation fails on a point that is not on
// the curve, and when its result is the point at infinity.
type Curve interface {
	Params() Params
	Check(p Point) error
	Add(p, q Point) (Point, error)
	Mult(k Scalar, p Point) (Point, error)

	// Sign and Verify are ECDSA with the signature as r || s (TR-03111, 5.2.1).
	Sign(rand io.Reader, key Scalar, digest []byte) ([]byte, error)
	Verify(public Point, digest, signature []byte) bool
}

// GenerateKey draws a scalar in 1..n-1 and returns it with its multiple of the
// generator, which for PACE is not the curve's own.
func GenerateKey(c Curve, rand io.Reader, generator Point) (Scalar, Point, error) {
	order := c.Params().N
	// Every order in use exceeds half its range, so 128 misses mean a broken source.
	for range 128 {
		key := make(Scalar, len(order))
		if _, err := io.ReadFull(rand, key); err != nil {
			return nil, nil, fmt.Errorf("drawing a key: %w", err)
		}
		if inRange(key, order) {
			public, err := c.Mult(key, generator)
			return key, public, err
		}
	}
	return nil, nil, errors.New("drawing a key: the source of randomness is stuck")
}

// inRange reports in constant time whether 0 < k < n.
func inRange(k, n []byte) bool {
	var borrow, bits uint
	for i := len(k) - 1; i >= 0; i-- {
		borrow = (uint(k[i]) - uint(n[i]) - borrow) >> 8 & 1
		bits |= uint(k[i])
	}
	return borrow&((bits+0xFF)>>8) == 1
}

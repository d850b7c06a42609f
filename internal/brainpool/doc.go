// Package brainpool is the group brainpoolP320r1 of RFC 5639, in constant time.
//
// A [Scalar] is an integer modulo the group order q and a [Point] is a member
// of the group. Both are small immutable values: pass and copy them freely,
// also between goroutines. They come only from functions that validate, so
// every value that exists is valid. Their zero values are 0 and infinity.
//
//	k, err := brainpool.RandomScalar(rand.Reader)
//	public := brainpool.BaseMul(k)
//	peer, err := brainpool.ParsePoint(received)
//	shared, err := peer.Mul(k).X()
//
// # Going faster
//
// Multiplying is nearly all of the cost, and there are three ways to cut it.
// Keep a [Table] for a point that is multiplied again and again. Hand
// independent multiplications to [MulAll] together. And [Normalize] points
// together before encoding them, so that they share one inversion.
//
// On amd64 the package chooses at run time between portable Go, assembly with
// MULX and ADX, and eight lanes of AVX-512 IFMA; see [Implementation]. The
// program in _asm writes the assembly.
//
// # Timing
//
// No branch and no memory address depends on a scalar or a coordinate, except
// in functions whose name or comment says variable time. What a function
// returns as an error or a bool, and whether an encoded point is infinity, is
// taken to be public. The program in the folder timing measures this.
//
// Scalars and points print as redacted, since a point can be a shared secret or
// a person's identity. Package fmt does not ask unexported fields how to print,
// so a type that holds one there must redact itself.
package brainpool

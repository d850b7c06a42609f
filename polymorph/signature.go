package polymorph

import (
	"bytes"
	"crypto/sha512"
	"io"
	"slices"

	"golang.org/x/crypto/cryptobyte/asn1"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// A signature is two big-endian numbers. In the Schnorr forms r is a hash that
// is not reduced modulo the group order, so it is not a scalar.
type signature struct{ r, s [scalarSize]byte }

// digest is SHA-384 cut to the size of a scalar.
func digest(parts ...[]byte) [scalarSize]byte {
	sum := sha512.Sum384(bytes.Join(parts, nil))
	return [scalarSize]byte(sum[:])
}

// A challenge hashes the commitments k·C of a Schnorr proof.
type challenge func(commitments []encodedPoint) [scalarSize]byte

func messageChallenge(algorithm oid, tbs []byte) challenge {
	return func(c []encodedPoint) [scalarSize]byte {
		if algorithm == ecSchnorr {
			return digest(tbs, c[0].x())
		}
		return digest(c[0].x(), c[0].y(), tbs)
	}
}

// schnorrSign proves knowledge of the d that multiplies each of the bases, as
// s = k + r·d.
func schnorrSign(rand io.Reader, d scalar, hash challenge, bases ...*base) (signature, error) {
	for {
		k, err := randomScalar(rand)
		if err != nil {
			return signature{}, err
		}
		commitments := make([]point, len(bases))
		for i, b := range bases {
			commitments[i] = b.Mul(k)
		}
		r := hash(encodePoints(commitments...))
		reduced := brainpool.ReduceScalar(r[:])
		if s := k.Add(reduced.Mul(d)); !reduced.IsZero() && !s.IsZero() {
			return signature{r, [scalarSize]byte(s.Bytes())}, nil
		}
	}
}

// commitment recovers k·J as s·J − r·Q, where Q = d·J. The older EC-Schnorr
// signs with −d, so there it is s·J + r·Q.
func (sig signature) commitment(algorithm oid, j, q *base) (point, bool) {
	s, err := brainpool.ParseScalar(sig.s[:])
	r := brainpool.ReduceScalar(sig.r[:])
	if err != nil || r.IsZero() {
		return point{}, false
	}
	if algorithm != ecSchnorr {
		r = r.Neg()
	}
	commitment := brainpool.VarTimeSum(j.times(s), q.times(r))
	return commitment, !commitment.IsInfinity()
}

// signTransformed signs a VI or VP. The generator j is the scheme's Y or Z, so
// that the public key d·j is the recipient's own, while the recipient lacks d.
func signTransformed(rand io.Reader, algorithm oid, tbs []byte, d scalar, j *base) (signature, error) {
	if algorithm == ecSchnorr {
		d = d.Neg()
	}
	return schnorrSign(rand, d, messageChallenge(algorithm, tbs), j)
}

func (m *Message) verifyTransformed(j, q *base) bool {
	commitment, ok := m.signature.commitment(m.algorithm, j, q)
	return ok && messageChallenge(m.algorithm, m.tbs)(encodePoints(commitment)) == m.signature.r
}

func signActivated(rand io.Reader, tbs []byte, u scalar) (signature, error) {
	hash := digest(tbs)
	plain, err := brainpool.SignECDSA(orSystemRandom(rand), u, hash[:])
	if err != nil {
		return signature{}, err
	}
	return signature{[scalarSize]byte(plain), [scalarSize]byte(plain[scalarSize:])}, nil
}

func (m *Message) verifyActivated(u *base) bool {
	hash := digest(m.tbs)
	plain := slices.Concat(m.signature.r[:], m.signature.s[:])
	if u.use() {
		return u.table.VerifyECDSA(hash[:], plain)
	}
	return brainpool.VerifyECDSA(u.point, hash[:], plain)
}

func (r *reader) signature() (sig signature) {
	r.nested(asn1.SEQUENCE, "signature", func(r *reader) {
		for _, into := range []*[scalarSize]byte{&sig.r, &sig.s} {
			var n []byte
			r.expect(r.rest.ReadASN1Integer(&n) && len(n) <= scalarSize, "signature")
			copy(into[max(0, scalarSize-len(n)):], n)
		}
	})
	return sig
}

func (w *writer) signature(sig signature) {
	w.nested(asn1.SEQUENCE, func(w *writer) {
		w.unsigned(asn1.INTEGER, sig.r[:])
		w.unsigned(asn1.INTEGER, sig.s[:])
	})
}

// unsigned writes a big-endian number as the content of an INTEGER.
func (w *writer) unsigned(tag asn1.Tag, n []byte) {
	if n = bytes.TrimLeft(n, "\x00"); len(n) == 0 || n[0] >= 0x80 {
		n = append([]byte{0}, n...)
	}
	w.bytes(tag, n)
}

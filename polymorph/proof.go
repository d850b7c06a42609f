package polymorph

import (
	"errors"
	"fmt"
	"io"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// A proof shows that the identity half of a PIP holds the point P1, to whoever
// knows V = AA_D·Y. It is two Chaum-Pedersen proofs about T = P1 + t·V:
//
//	adherence:  AA_D⁻¹ takes T to B_I and V to Y
//	randomness: t takes G to A and V to T − P1
type proof struct {
	p1, t                 point
	adherence, randomness signature
}

func proofChallenge(c []encodedPoint) [scalarSize]byte {
	return digest(c[0].x(), c[0].y(), c[1].x(), c[1].y())
}

// addProof wraps a signed PIP as a verifiable one.
func (m *Message) addProof(rand io.Reader, embedded, v point, inverse, t scalar) (err error) {
	p := &proof{p1: embedded, t: embedded.Add(v.Mul(t))}
	if p.adherence, err = schnorrSign(rand, inverse, proofChallenge, newBase(p.t), newBase(v)); err != nil {
		return err
	}
	if p.randomness, err = schnorrSign(rand, t, proofChallenge, generator, newBase(v)); err != nil {
		return err
	}
	m.proof = p
	m.der = sequence(func(w *writer) {
		w.oid(verifiableOIDs[m.Form])
		*w = append(*w, m.der...)
		w.nested(asn1.SEQUENCE, func(w *writer) {
			for _, encoded := range encodePoints(p.p1, p.t) {
				w.bytes(asn1.OCTET_STRING, encoded[:])
			}
			w.signature(p.adherence)
			w.signature(p.randomness)
		})
	})
	return nil
}

func (r *reader) proof() *proof {
	p := new(proof)
	r.nested(asn1.SEQUENCE, "proof", func(r *reader) {
		*p = proof{r.point(asn1.OCTET_STRING), r.point(asn1.OCTET_STRING), r.signature(), r.signature()}
	})
	return p
}

// provesSameFactor reports whether one secret takes c1 to d1 and c2 to d2.
func (sig signature) provesSameFactor(c1, c2 *base, d1, d2 point) bool {
	if d1.IsInfinity() || d2.IsInfinity() {
		return false
	}
	r1, ok1 := sig.commitment(ecSDSA, c1, newBase(d1))
	r2, ok2 := sig.commitment(ecSDSA, c2, newBase(d2))
	return ok1 && ok2 && proofChallenge(encodePoints(r1, r2)) == sig.r
}

// A CardIssuer checks that a PIP holds the identity of the person whose card it
// goes on. It has no secrets, but must come from a trusted source. It is safe
// for concurrent use.
type CardIssuer struct {
	redacted
	schemeKeySet int
	provider     Party
	v, y, z      *base
	source       Source[CardIssuer]
}

// CardIssuer issues the keys that check the verifiable PIPs made for one
// authentication provider.
func (a *Authority) CardIssuer(provider Party) (*CardIssuer, error) {
	if err := a.check(provider); err != nil {
		return nil, err
	}
	v := a.adherence.forParty("AA", provider, a.schemeKeySet).Mul(a.y)
	return &CardIssuer{schemeKeySet: a.schemeKeySet, provider: provider, v: publicBase(v), y: publicBase(a.y), z: publicBase(a.z)}, nil
}

// Verify checks the signature and the proof of a verifiable PIP, and that it
// holds the given identity. The proof does not cover the pseudonym half.
func (c *CardIssuer) Verify(keys *SchemeKeys, m *Message, id Identity) (PIP, error) {
	pip, err := keys.VerifyPIP(m)
	if err == nil {
		c, err = c.source.or(c, m.SchemeKeySet)
	}
	switch {
	case err != nil:
		return PIP{}, err
	case m.proof == nil:
		return PIP{}, errors.New("the PIP has no proof; ask activation for a verifiable one")
	case c.v == nil || m.Recipient != c.provider || m.SchemeKeySet != c.schemeKeySet:
		return PIP{}, fmt.Errorf("%w: the card issuer's keys for %s in scheme key set %d", ErrNoKey, m.Recipient, m.SchemeKeySet)
	}
	p, text := m.proof, m.ciphertext
	if !text.key(0).Equal(c.y.point) || !text.key(1).Equal(c.z.point) ||
		!p.adherence.provesSameFactor(newBase(p.t), c.v, text.b(0), c.y.point) ||
		!p.randomness.provesSameFactor(generator, c.v, text.a(), p.t.Sub(p.p1)) {
		return PIP{}, fmt.Errorf("%w: the proof of the PIP does not hold", ErrSignature)
	}
	if held, err := extract(encodePoint(p.p1)); err != nil || held != id {
		return PIP{}, errors.New("the PIP holds another identity")
	}
	return pip, nil
}

func (*CardIssuer) bundleName() string { return "card issuer keys" }

func (c *CardIssuer) fields(codec *codec) {
	codec.number(&c.schemeKeySet)
	codec.party(&c.provider)
	codec.bases(&c.v, &c.y, &c.z)
}

// MarshalBinary returns the keys, for storage.
func (c *CardIssuer) MarshalBinary() ([]byte, error) { return marshalBundle(c) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (c *CardIssuer) UnmarshalBinary(data []byte) error { return unmarshalBundle(c, data) }

package brainpool

import (
	"crypto/hmac"
	"crypto/sha512"
	"errors"
	"fmt"
	"io"
)

// SignatureSize is the length of an ECDSA signature: r and s in [Size] bytes
// each, the plain format of BSI TR-03111, section 5.2.1.
const SignatureSize = 2 * Size

// SignECDSA signs a digest of any length; a longer one counts for its first
// [Size] bytes. The nonce depends on the key and the digest as well as on rand,
// so a weak source of randomness does not give the key away.
func SignECDSA(rand io.Reader, key Scalar, digest []byte) ([]byte, error) {
	if key.IsZero() {
		return nil, errors.New("the signing key is zero")
	}
	var noise [Size]byte
	if _, err := io.ReadFull(rand, noise[:]); err != nil {
		return nil, fmt.Errorf("reading randomness: %w", err)
	}
	mac := hmac.New(sha512.New, key.Bytes())
	mac.Write(noise[:])
	for {
		mac.Write(digest)
		k := DeriveScalar(mac.Sum(nil))
		x, err := BaseMul(k).X()
		if err != nil {
			return nil, err
		}
		r := ReduceScalar(x)
		s := r.Mul(key).Add(digestScalar(digest)).Mul(k.Invert())
		if !r.IsZero() && !s.IsZero() {
			return append(r.Bytes(), s.Bytes()...), nil
		}
		mac.Write(x)
	}
}

// VerifyECDSA reports whether signature is r‖s for this key and digest. It may
// take variable time.
func VerifyECDSA(key Point, digest, signature []byte) bool {
	return verifyECDSA(Product{Point: &key}, digest, signature)
}

// VerifyECDSA is the function [VerifyECDSA] with the table's point as the key.
func (t *Table) VerifyECDSA(digest, signature []byte) bool {
	return verifyECDSA(Product{Point: &t.point, Table: t}, digest, signature)
}

func verifyECDSA(key Product, digest, signature []byte) bool {
	if len(signature) != SignatureSize || key.Point.IsInfinity() {
		return false
	}
	r, errR := ParseScalar(signature[:Size])
	s, errS := ParseScalar(signature[Size:])
	if errR != nil || errS != nil {
		return false
	}
	w := s.Invert()
	key.Scalar = r.Mul(w)
	x, err := VarTimeSum(Product{Scalar: digestScalar(digest).Mul(w), Table: baseTable}, key).X()
	return err == nil && ReduceScalar(x).Equal(r)
}

func digestScalar(digest []byte) Scalar {
	return ReduceScalar(digest[:min(len(digest), Size)])
}

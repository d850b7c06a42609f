package brainpool

import (
	"bytes"
	"slices"
	"testing"
)

func sign(t *testing.T, noise byte, key Scalar, digest string) []byte {
	t.Helper()
	signature, err := SignECDSA(bytes.NewReader(bytes.Repeat([]byte{noise}, Size)), key, []byte(digest))
	if err != nil {
		t.Fatal(err)
	}
	return signature
}

func TestVerifyECDSA(t *testing.T) {
	key := toScalar(power2(200))
	public, good := BaseMul(key), sign(t, 0, key, "digest")
	r, s, zero := good[:Size], good[Size:], make([]byte, Size)
	e := digestScalar([]byte("digest"))
	gx := toBytes(refG.x)
	for _, c := range []struct {
		name      string
		key       Point
		digest    string
		signature []byte
		want      bool
	}{
		{"as signed", public, "digest", good, true},
		{"another digest", public, "Digest", good, false},
		{"another key", public.Neg(), "digest", good, false},
		{"r and s swapped", public, "digest", slices.Concat(s, r), false},
		{"r is zero", public, "digest", slices.Concat(zero, s), false},
		{"s is zero", public, "digest", slices.Concat(r, zero), false},
		{"s is q", public, "digest", slices.Concat(r, toBytes(bigQ)), false},
		{"cut short", public, "digest", good[:SignatureSize-1], false},
		{"too long", public, "digest", slices.Concat(good, []byte{0}), false},
		{"would fit the key infinity", Point{}, "digest", slices.Concat(gx, e.Bytes()), false},
		{"R is infinity", BaseMul(e.Mul(ReduceScalar(r).Invert())).Neg(), "digest", good, false},
	} {
		if got := VerifyECDSA(c.key, []byte(c.digest), c.signature); got != c.want {
			t.Errorf("%s: %v", c.name, got)
		}
		if got := NewTable(c.key).VerifyECDSA([]byte(c.digest), c.signature); got != c.want {
			t.Errorf("%s, with a table: %v", c.name, got)
		}
	}
}

func TestNonceDependsOnNoiseKeyAndDigest(t *testing.T) {
	key := toScalar(power2(200))
	r := sign(t, 0, key, "digest")[:Size]
	for name, other := range map[string][]byte{
		"noise":  sign(t, 1, key, "digest"),
		"key":    sign(t, 0, key.Neg(), "digest"),
		"digest": sign(t, 0, key, "Digest"),
	} {
		if bytes.HasPrefix(other, r) {
			t.Errorf("the nonce repeats with another %s", name)
		}
	}
}

func TestSignECDSARefuses(t *testing.T) {
	if _, err := SignECDSA(seeded(), Scalar{}, nil); err == nil {
		t.Error("signed with the key zero")
	}
	if _, err := SignECDSA(bytes.NewReader(nil), toScalar(power2(200)), nil); err == nil {
		t.Error("signed without randomness")
	}
}

package curve

import (
	"bytes"
	"slices"
	"testing"
)

func TestGenerateKeySkipsWhatIsOutOfRange(t *testing.T) {
	params := P320.Params()
	last := slices.Clone(params.N)
	last[len(last)-1]--
	source := slices.Concat(make([]byte, 40), params.N, bytes.Repeat([]byte{0xFF}, 40), last)
	key, public, err := GenerateKey(P320, bytes.NewReader(source), params.G)
	if err != nil || !bytes.Equal(key, last) {
		t.Fatalf("drew another key than n-1: %v", err)
	}
	if _, err := P320.Add(public, params.G); err == nil {
		t.Error("(n-1)·G + G is infinity, and must be refused")
	}
	if _, _, err := GenerateKey(P320, bytes.NewReader(make([]byte, 1<<20)), params.G); err == nil {
		t.Error("a source of zeros gave a key")
	}
}

func TestOnlyUncompressedPointsOnTheCurve(t *testing.T) {
	g := P320.Params().G
	for name, p := range map[string]Point{"empty": nil, "infinity": {0}, "compressed": slices.Concat([]byte{3}, g.X()), "off the curve": slices.Concat(g[:80], []byte{0})} {
		if _, err := P320.Mult(bytes.Repeat([]byte{1}, 40), p); err == nil {
			t.Errorf("%s passed", name)
		}
	}
}

func FuzzParsePublicKey(f *testing.F) {
	f.Add(EncodePublicKey(P320, P320.Params().G))
	f.Fuzz(func(t *testing.T, der []byte) {
		if point, err := ParsePublicKey(P320, der); err == nil && !bytes.HasSuffix(der, point) {
			t.Error("the key is not the one in the input")
		}
	})
}

package brainpool

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/big"
	"slices"
	"strings"
	"testing"
)

func TestAddIsComplete(t *testing.T) {
	logs := samples(bigQ, 2)
	var refs []refPoint
	for _, n := range logs {
		refs = append(refs, refG.mul(n))
	}
	onEveryPath(t, func(t *testing.T) {
		for i, a := range logs {
			for j, b := range logs {
				// Equal points meet in different coordinates, and in the same.
				p := BaseMul(toScalar(a))
				for _, q := range []Point{BaseMul(toScalar(b)), refs[j].point(t)} {
					checkPoint(t, "Add", p.Add(q), refs[i].add(refs[j]))
					checkPoint(t, "Sub", p.Add(q).Sub(q), refs[i])
					if got := p.Equal(q); got != (i == j) {
						t.Errorf("%x·G equals %x·G: %v", a, b, got)
					}
				}
			}
		}
	})
}

func TestNormalizeKeepsValues(t *testing.T) {
	var points []Point
	var want []refPoint
	p, ref := Point{}, refPoint{}
	for range 50 {
		points = append(points, p, p.Sub(p), Generator())
		want = append(want, ref, refPoint{}, refG)
		p, ref = p.Add(Generator()), ref.add(refG)
	}
	Normalize(points)
	for i := range points {
		checkPoint(t, "normalized", points[i], want[i])
		checkPoint(t, "normalized + G", points[i].Add(Generator()), want[i].add(refG))
	}
}

func TestInfinityHasNoCoordinates(t *testing.T) {
	infinity := Generator().Sub(Generator())
	if x, err := infinity.X(); err == nil {
		t.Errorf("X() = %x", x)
	}
	if got := infinity.Compressed(); !bytes.Equal(got, []byte{0}) {
		t.Errorf("Compressed() = %x", got)
	}
}

// refLift returns the point with this x and parity of y, or infinity.
func refLift(x *big.Int, parity uint) refPoint {
	y := new(big.Int).ModSqrt(mod(plus(times(plus(times(x, x), bigA), x), fromHex(hexB)), bigP), bigP)
	if y == nil || x.Cmp(bigP) >= 0 {
		return refPoint{}
	}
	if y.Bit(0) != parity {
		y = minus(bigP, y)
	}
	return refPoint{x, y}
}

func FuzzParsePoint(f *testing.F) {
	g := refG.bytes()
	for _, b := range [][]byte{nil, {0}, g, g[:PointSize-1], g[1:], append(slices.Clone(g), 0), make([]byte, PointSize)} {
		f.Add(b)
	}
	for tag := range byte(8) {
		f.Add(append([]byte{tag}, g[1:]...))
		f.Add(append([]byte{tag}, g[1:CompressedSize]...))
	}
	f.Add(refPoint{refG.x, plus(refG.y, bigP)}.bytes())
	f.Add(refPoint{refG.x, refG.x}.bytes())
	for i := range int64(8) {
		x := big.NewInt(i)
		f.Add(append([]byte{2}, toBytes(x)...))
		f.Add(append([]byte{3}, toBytes(plus(x, bigP))...))
		if p := refLift(x, 0); p.x != nil {
			f.Add(refPoint{plus(x, bigP), p.y}.bytes())
		}
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var want refPoint
		if len(b) == CompressedSize && (b[0] == 2 || b[0] == 3) {
			want = refLift(fromBytes(b[1:]), uint(b[0]&1))
		} else if len(b) == PointSize {
			if p := refLift(fromBytes(b[1:CompressedSize]), uint(b[PointSize-1]&1)); bytes.Equal(p.bytes(), b) {
				want = p
			}
		}
		got, err := ParsePoint(b)
		if (err == nil) != (want.x != nil) {
			t.Fatalf("ParsePoint(%x): %v", b, err)
		}
		checkPoint(t, "ParsePoint", got, want)
		if err == nil && !bytes.Equal(got.Compressed(), append([]byte{2 + byte(want.y.Bit(0))}, toBytes(want.x)...)) {
			t.Errorf("Compressed() = %x", got.Compressed())
		}

		want = refLift(mod(fromBytes(b), bigP), 0)
		got, ok := LiftX(b)
		if ok != (want.x != nil) {
			t.Fatalf("LiftX(%x): %v", b, ok)
		}
		checkPoint(t, "LiftX", got, want)
	})
}

func TestValuesPrintAsRedacted(t *testing.T) {
	k, p := toScalar(power2(200)), Generator()
	for _, value := range []any{k, &k, p, &p, NewTable(p)} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%x", "%d", "%s"} {
			if got := fmt.Sprintf(verb, value); got != redacted {
				t.Errorf("%s of %T gives %s", verb, value, got)
			}
		}
		var log strings.Builder
		slog.New(slog.NewJSONHandler(&log, nil)).Info("", "value", value)
		if !strings.Contains(log.String(), redacted) {
			t.Errorf("%T is logged as %s", value, &log)
		}
	}
}

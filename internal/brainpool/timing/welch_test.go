package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestWelch(t *testing.T) {
	// Means 2 and 6, variances 1 and 4, three values each.
	if got, want := welch([]float64{1, 2, 3}, []float64{4, 6, 8}), -4/math.Sqrt(5.0/3); math.Abs(got-want) > 1e-12 {
		t.Errorf("t = %v, want %v", got, want)
	}
}

func TestSmallLeakShowsThroughInterruptions(t *testing.T) {
	for _, leak := range []float64{0, 200} {
		r := rand.New(rand.NewPCG(1, 2))
		var groups [2][]float64
		for i := range 10000 {
			timing := 100_000 + 1000*r.NormFloat64() + leak*float64(i%2)
			if r.IntN(20) == 0 {
				timing += 4e6 * r.Float64()
			}
			groups[i%2] = append(groups[i%2], timing)
		}
		if got := largestT(groups); (got > threshold) != (leak > 0) {
			t.Errorf("a leak of %v ns gives |t| = %.1f", leak, got)
		}
	}
}

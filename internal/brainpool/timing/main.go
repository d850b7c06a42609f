// Timing looks for a dependence of running time on a secret scalar. Run it by
// hand, on a quiet machine, once for each implementation:
//
//	go run ./internal/brainpool/timing
//	GODEBUG=cpu.avx512f=off go run ./internal/brainpool/timing
//	go run -tags purego ./internal/brainpool/timing
//
// The method is that of Reparaz, Balasch and Verbauwhede, "Dude, is my code
// constant time?" (2017): time an operation on one fixed scalar and on random
// ones, in random order, and compare the two groups with Welch's t-test.
//
// The last operation leaks on purpose. The exit status is 0 only if that leak
// is found and no other. A pass is evidence for this processor, not a proof.
package main

import (
	"crypto/rand"
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// threshold is the |t| above which a difference counts as real.
const threshold = 4.5

type operation struct {
	name  string
	leaks bool
	run   func(k brainpool.Scalar)
}

func operations() []operation {
	p := brainpool.Generator().Add(brainpool.Generator())
	var out [8]brainpool.Point
	return []operation{
		{name: "Point.Mul", run: func(k brainpool.Scalar) { out[0] = p.Mul(k) }},
		{name: "BaseMul, encoded", run: func(k brainpool.Scalar) { brainpool.BaseMul(k).Bytes() }},
		{name: "MulAll", run: func(k brainpool.Scalar) {
			var products [len(out)]brainpool.Product
			for i := range products {
				products[i] = brainpool.Product{Scalar: k, Point: &p}
			}
			brainpool.MulAll(out[:], products[:])
		}},
		{name: "Scalar.Invert", run: func(k brainpool.Scalar) { k.Invert() }},
		// One bit decides on one addition, under 1% of the work.
		{name: "leaky Mul", leaks: true, run: func(k brainpool.Scalar) {
			if out[0] = p.Mul(k); k.Bytes()[brainpool.Size-1]&1 == 1 {
				out[0] = out[0].Add(p)
			}
		}},
	}
}

func main() {
	samples := flag.Int("samples", 50000, "timings of each operation")
	flag.Parse()
	if *samples < 1000 {
		fmt.Fprintln(os.Stderr, "timing: take at least 1000 samples")
		os.Exit(2)
	}
	fmt.Printf("%s, %d samples, threshold %.1f\n", brainpool.Implementation(), *samples, threshold)
	status := 0
	for _, op := range operations() {
		t := largestT(measure(op, *samples))
		verdict := "no leak found"
		if t > threshold {
			verdict = "LEAKS"
		}
		if op.leaks != (t > threshold) {
			verdict, status = verdict+" (unexpected)", 1
		}
		fmt.Printf("%-18s |t| = %6.1f  %s\n", op.name, t, verdict)
	}
	os.Exit(status)
}

// measure returns nanoseconds for the fixed scalar 1 and for random scalars.
// All inputs are made first, so that making them cannot colour a timing.
func measure(op operation, n int) (groups [2][]float64) {
	group, scalars := make([]byte, n), make([]brainpool.Scalar, n)
	rand.Read(group)
	for i := range scalars {
		var b [48]byte
		if group[i] &= 1; group[i] == 1 {
			rand.Read(b[:])
		}
		scalars[i] = brainpool.DeriveScalar(b[:])
	}
	op.run(scalars[0]) // fills any table
	timings := make([]time.Duration, n)
	for i, k := range scalars {
		start := time.Now()
		op.run(k)
		timings[i] = time.Since(start)
	}
	for i, d := range timings {
		groups[group[i]] = append(groups[group[i]], float64(d))
	}
	return groups
}

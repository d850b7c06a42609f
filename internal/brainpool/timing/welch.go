package main

import (
	"math"
	"slices"
)

// largestT compares two groups of timings several times, leaving out more and
// more of the slowest: interruptions make a long tail that drowns a small leak.
func largestT(groups [2][]float64) (largest float64) {
	all := slices.Concat(groups[0], groups[1])
	slices.Sort(all)
	for _, percent := range []int{100, 99, 90, 75, 50, 25, 10} {
		limit := all[(len(all)-1)*percent/100]
		if t := math.Abs(welch(upTo(groups[0], limit), upTo(groups[1], limit))); t > largest {
			largest = t // never NaN, which is what too few timings give
		}
	}
	return largest
}

func upTo(timings []float64, limit float64) []float64 {
	return slices.DeleteFunc(slices.Clone(timings), func(t float64) bool { return t > limit })
}

// welch returns the difference of the means, in standard errors.
func welch(a, b []float64) float64 {
	meanA, varianceA := meanAndItsVariance(a)
	meanB, varianceB := meanAndItsVariance(b)
	return (meanA - meanB) / math.Sqrt(varianceA+varianceB)
}

func meanAndItsVariance(values []float64) (mean, variance float64) {
	n := float64(len(values))
	for _, v := range values {
		mean += v
	}
	mean /= n
	for _, v := range values {
		variance += (v - mean) * (v - mean)
	}
	return mean, variance / (n - 1) / n
}

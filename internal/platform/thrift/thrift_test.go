package thrift

import "testing"

func TestTheHeapGrowsByTheHeadroomOrDoubles(t *testing.T) {
	for _, c := range []struct{ liveMiB, percent int }{{0, 600}, {4, 600}, {12, 200}, {24, 100}, {4000, 100}} {
		if got := percentFor(uint64(c.liveMiB) << 20); got != c.percent {
			t.Errorf("%d MiB may grow by %d%%, want %d%%", c.liveMiB, got, c.percent)
		}
	}
}

func TestLingerEnds(t *testing.T) {
	for _, c := range []struct {
		name           string
		largest, looks int
	}{
		{"no one comes", 1, 2},
		{"two come", 3, 4},
		{"they keep coming", 1000, maxRounds + 1},
	} {
		looks := 0
		Linger(func() int {
			looks++
			return min(looks, c.largest)
		})
		if looks != c.looks {
			t.Errorf("%s: it looked %d times, want %d", c.name, looks, c.looks)
		}
	}
}

package bench

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// WriteTable writes the report for people to read.
func (r *Report) WriteTable(w io.Writer) error {
	const row = "%-20s %12v %6v %12v %12v  %s\n"
	var b strings.Builder
	fmt.Fprintf(&b, "%s on %s/%s, %d cores, curve implementation %s\n\n", r.Go, r.OS, r.Arch, r.Cores, r.Curve)
	fmt.Fprintf(&b, row, "NAME", "CPU/ITEM", "ITEMS", "P50/CALL", "P99/CALL", "ONE ITEM")
	for _, m := range r.Results {
		fmt.Fprintf(&b, row, m.Name, microseconds(m.CPU), m.ItemsPerCall, microseconds(m.P50), microseconds(m.P99), m.Work)
	}
	for _, m := range r.Results {
		if n := len(m.Resident); n > 0 {
			fmt.Fprintf(&b, "\n%s: the server held %d MB at first, %d MB at most and %d MB at the end.",
				m.Name, m.Resident[0]/1e6, slices.Max(m.Resident)/1e6, m.Resident[n-1]/1e6)
		}
	}
	b.WriteString("\n")
	_, err := io.WriteString(w, b.String())
	return err
}

func microseconds(d time.Duration) string {
	return fmt.Sprintf("%.1f µs", float64(d)/float64(time.Microsecond))
}

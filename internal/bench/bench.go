// Package bench measures what Sluier's work costs on this machine.
//
// A [Case] is one thing to measure; [Curve], [Pseudonyms] and [Logins] list some. [Run]
// measures the cases in short turns, so that a busy moment on the machine falls
// on all of them alike, and the ratios between them hold even when the times do
// not. To measure something new, write a function that returns more cases and
// add it in the bench command.
package bench

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

// A Case is one kind of work.
type Case struct {
	// Name is what scripts know the result by.
	Name string
	// Work says in a few words what one item is.
	Work string
	// Items is how many items one call handles, if more than one.
	Items int
	// Call does the work and checks its outcome. It may use other goroutines:
	// the CPU time of the whole process counts.
	Call func(ctx context.Context) error
	// Usage is set if the work that counts is done by another process.
	Usage func() (Usage, error)
}

// A Report holds the results of one run.
type Report struct {
	Go    string `json:"go"`
	OS    string `json:"os"`
	Arch  string `json:"arch"`
	Cores int    `json:"cores"`
	// Curve is the implementation of the curve that this processor got.
	Curve   string   `json:"curve"`
	Results []Result `json:"results"`
}

// A Result is the measurement of one case. Times are nanoseconds in JSON.
type Result struct {
	Name         string `json:"name"`
	Work         string `json:"work"`
	Calls        int    `json:"calls"`
	ItemsPerCall int    `json:"items_per_call"`
	// CPU is the mean processor time for one item.
	CPU time.Duration `json:"cpu_ns"`
	// P50 and P99 are percentiles of the time that one call takes on the clock.
	P50 time.Duration `json:"p50_ns"`
	P99 time.Duration `json:"p99_ns"`
	// Resident is a server's memory in bytes, after each tenth of the run.
	Resident []int64 `json:"resident_bytes,omitempty"`
}

// A Clock gives the time that has passed and the processor time that the
// process has used, each since some fixed moment.
type Clock struct {
	Wall, CPU func() time.Duration
}

// SystemClock returns the operating system's clocks.
func SystemClock() Clock {
	start := time.Now()
	return Clock{Wall: func() time.Duration { return time.Since(start) }, CPU: processTime}
}

const (
	turns = 10
	// warmUps is enough for keys to have built their tables.
	warmUps = 16
)

// Run spends about the given time on each case, and makes at least ten calls.
func Run(ctx context.Context, clock Clock, each time.Duration, cases []Case) (*Report, error) {
	for _, c := range cases {
		for range warmUps {
			if err := c.call(ctx); err != nil {
				return nil, err
			}
		}
	}
	tallies := make([]tally, len(cases))
	for range turns {
		for i, c := range cases {
			if err := tallies[i].takeTurn(ctx, clock, each/turns, c); err != nil {
				return nil, err
			}
		}
	}
	report := &Report{
		Go: runtime.Version(), OS: runtime.GOOS, Arch: runtime.GOARCH,
		Cores: runtime.GOMAXPROCS(0), Curve: brainpool.Implementation(),
	}
	for i, c := range cases {
		report.Results = append(report.Results, tallies[i].result(c))
	}
	return report, nil
}

func (c Case) call(ctx context.Context) error {
	err := ctx.Err()
	if err == nil {
		err = c.Call(ctx)
	}
	if err != nil {
		return fmt.Errorf("measuring %s: %w", c.Name, err)
	}
	return nil
}

type tally struct {
	cpu      time.Duration
	calls    []time.Duration
	resident []int64
}

func (t *tally) takeTurn(ctx context.Context, clock Clock, length time.Duration, c Case) error {
	usage := c.Usage
	if usage == nil {
		usage = func() (Usage, error) { return Usage{CPU: clock.CPU()}, nil }
	}
	before, err := usage()
	if err != nil {
		return err
	}
	now := clock.Wall()
	for end, done := now+length, false; !done; done = now >= end {
		start := now
		if err := c.call(ctx); err != nil {
			return err
		}
		now = clock.Wall()
		t.calls = append(t.calls, now-start)
	}
	after, err := usage()
	t.cpu += after.CPU - before.CPU
	if after.Resident > 0 {
		t.resident = append(t.resident, after.Resident)
	}
	return err
}

func (t *tally) result(c Case) Result {
	slices.Sort(t.calls)
	n, items := len(t.calls), max(c.Items, 1)
	nearestRank := func(percent int) time.Duration { return t.calls[(n*percent+99)/100-1] }
	return Result{
		Name: c.Name, Work: c.Work, Calls: n, ItemsPerCall: items,
		CPU: t.cpu / time.Duration(n*items), P50: nearestRank(50), P99: nearestRank(99), Resident: t.resident,
	}
}

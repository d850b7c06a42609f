package bench

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestRunReportsPercentilesAndCPUPerItem(t *testing.T) {
	var wall, cpu time.Duration
	clock := Clock{Wall: func() time.Duration { return wall }, CPU: func() time.Duration { return cpu }}
	calls := 0
	// One call in ten waits, without using the processor.
	uneven := Case{Name: "uneven", Items: 4, Call: func(context.Context) error {
		wall, cpu, calls = wall+time.Millisecond, cpu+time.Millisecond, calls+1
		if calls%10 == 0 {
			wall += 10 * time.Millisecond
		}
		return nil
	}}
	slow := Case{Name: "slow", Call: func(context.Context) error {
		wall, cpu = wall+time.Second, cpu+2*time.Second
		return nil
	}}
	report, err := Run(t.Context(), clock, 200*time.Millisecond, []Case{uneven, slow})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []Result{
		{Name: "uneven", Calls: 100, ItemsPerCall: 4, CPU: 250 * time.Microsecond, P50: time.Millisecond, P99: 11 * time.Millisecond},
		{Name: "slow", Calls: 10, ItemsPerCall: 1, CPU: 2 * time.Second, P50: time.Second, P99: time.Second},
	} {
		if got := report.Results[i]; !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestRunStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		want error
		call func(context.Context) error
	}{
		{errWrongResult, func(context.Context) error { return expect(false) }},
		{context.Canceled, func(context.Context) error { cancel(); return nil }},
	} {
		_, err := Run(ctx, SystemClock(), time.Hour, []Case{{Name: "doomed", Call: c.call}})
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), "doomed") {
			t.Errorf("got %v, want %v with the name of the case", err, c.want)
		}
	}
}

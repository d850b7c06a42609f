package audit

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
)

var benchRecords = flag.Int("records", 50_000, "the size of the log in BenchmarkLargeLog")

// traffic is mostly logins of 100,000 accounts; every tenth event is staff at
// work on one of 100,000 documents in 1,000 projects.
func traffic(random *rand.Rand) api.AuditEvent {
	event := login(fmt.Sprint("account:", random.IntN(100_000)))
	event.Client = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"
	if random.IntN(10) == 0 {
		document := random.IntN(100_000)
		event.Actor, event.Action = fmt.Sprint("staff:", random.IntN(50)), actions[random.IntN(5)]
		event.Object, event.Project = fmt.Sprint("document:", document), fmt.Sprint("case-", document%1000)
	}
	return event
}

func BenchmarkRecord(b *testing.B) {
	for _, writers := range []int{1, 64, 256, 1024} {
		b.Run(fmt.Sprint("writers=", writers), func(b *testing.B) { recordAtOnce(b, newSite(b).open(Config{}), writers) })
	}
}

// recordAtOnce has each writer wait for one record before it sends the next.
func recordAtOnce(b *testing.B, l *Log, writers int) {
	var done atomic.Int64
	var running sync.WaitGroup
	b.ResetTimer()
	for i := range writers {
		running.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(i)))
			for done.Add(1) <= int64(b.N) {
				if err := l.Record(b.Context(), traffic(random)); err != nil {
					b.Error(err)
				}
			}
		})
	}
	running.Wait()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "records/s")
}

// BenchmarkLargeLog reads a log of 18 months. A query includes its own record.
func BenchmarkLargeLog(b *testing.B) {
	s := newSite(b)
	l := s.open(Config{})
	const span = 540 * 24 * time.Hour
	random, started := rand.New(rand.NewPCG(1, 1)), time.Now()
	var drafts []*draft
	var sample *draft
	for i := range *benchRecords {
		s.clock.Advance(span / time.Duration(*benchRecords))
		d, err := l.draft(traffic(random))
		s.must(err)
		if d.Object != "" && i <= *benchRecords/2 {
			sample = d
		}
		if drafts = append(drafts, d); len(drafts) == maxWaiting || i == *benchRecords-1 {
			s.must(l.append(drafts...))
			drafts = nil
		}
	}
	b.Logf("%d records written in %v", *benchRecords, time.Since(started).Round(time.Second))

	reader := api.AuditUser{Actor: "staff:officer"}
	for name, filter := range map[string]api.AuditFilter{
		"id":           {ID: sample.ID},
		"project":      {Project: sample.Project},
		"action":       {Action: api.ActionDelete},
		"user and day": {Actor: sample.Actor, Day: sample.Time.In(l.zone).Format(time.DateOnly)},
		"object":       {Object: sample.Object},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if page, err := l.Search(b.Context(), api.AuditSearch{Reader: reader, Filter: filter}); err != nil || len(page.Records) == 0 {
					b.Fatal(len(page.Records), err)
				}
			}
		})
	}
	b.Run("timeline of 30 days", func(b *testing.B) {
		filter := api.AuditFilter{From: sample.Time, Before: sample.Time.AddDate(0, 0, 30)}
		for b.Loop() {
			if _, err := l.Timeline(b.Context(), api.AuditTimeline{Reader: reader, Filter: filter, Step: api.StepDay}); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("verify", func(b *testing.B) {
		runtime.GC()
		var peak uint64
		watch := Verification{Progress: func(int64, int64) {
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			peak = max(peak, memory.HeapAlloc)
		}}
		for b.Loop() {
			if report, err := Verify(b.Context(), l.db, l.home.Vault, watch); err != nil || len(report.Findings) > 0 {
				b.Fatal(report.Findings, err)
			}
		}
		b.ReportMetric(float64(peak)/1e6, "peak-heap-MB")
	})
	b.Run("record", func(b *testing.B) { recordAtOnce(b, l, 1024) })
}

package scheme_test

import (
	"crypto/sha256"
	"fmt"
	"runtime"
	"testing"
	"time"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
)

// numberService returns a client of a service with the real audit log and some
// substitutions, over mutual TLS, and hashes to ask it about.
func numberService(b *testing.B) (*client.Client, []client.HPGN) {
	s := eckidtest.Start(b, eckid.Config{Environment: api.EckInSandbox})
	log, err := audit.Open(b.Context(), hometest.New(b, "audit", s.Clock), audit.Config{})
	if err != nil {
		b.Fatal(err)
	}
	s.Restart(log)
	c, hpgns := s.Client(eckidtest.School), make([]client.HPGN, client.MaxBatch+200)
	for i := range hpgns {
		hpgns[i] = client.HPGN(fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, i))))
	}
	for i, old := range hpgns[client.MaxBatch:] {
		if _, err := c.Replace(b.Context(), old, hpgns[i], time.Time{}); err != nil {
			b.Fatal(err)
		}
	}
	return c, hpgns[:client.MaxBatch]
}

// A batch is ready when its submit returns.
func BenchmarkEckIDBatch(b *testing.B) {
	c, hpgns := numberService(b)
	var ready time.Duration
	for b.Loop() {
		start := time.Now()
		batch, err := c.SubmitStampseudonyms(b.Context(), hpgns)
		if ready += time.Since(start); err != nil {
			b.Fatal(err)
		}
		if result, err := c.RetrieveBatch(b.Context(), batch); len(result.Values) != len(hpgns) {
			b.Fatal(len(result.Values), err)
		}
	}
	b.ReportMetric(ready.Seconds()/float64(b.N), "s-until-ready")
}

func BenchmarkEckIDSingle(b *testing.B) {
	const callers = 32
	c, hpgns := numberService(b)
	b.SetParallelism(max(1, callers/runtime.GOMAXPROCS(0)))
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for i := 0; pb.Next(); i++ {
			if _, err := c.Stampseudonym(b.Context(), hpgns[i%len(hpgns)]); err != nil {
				b.Error(err)
				return
			}
		}
	})
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "requests/s")
}

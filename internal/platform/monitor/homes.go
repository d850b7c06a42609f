package monitor

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/outbox"
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("sluier_"+name, help, append([]string{"compartment"}, labels...), nil)
}

// Prometheus has a label "job" of its own, so ours is "task".
var (
	jobSuccess    = describe("job_last_success_timestamp_seconds", "When a job last succeeded in this process, or 0.", "task")
	jobInterval   = describe("job_interval_seconds", "How often a job is due.", "task")
	jobFailures   = describe("job_failures_total", "Runs of a job that failed.", "task")
	outboxDepth   = describe("outbox_messages", "Messages that wait for delivery.", "queue")
	storeUp       = describe("store_up", "Whether the store answers.")
	storeCommits  = describe("store_commits_total", "Transactions committed.")
	storeFailures = describe("store_failures_total", "Transactions that the disk or the database failed.")
)

// A homeCollector reads the homes at each scrape.
type homeCollector struct{ *Monitor }

func (homeCollector) Describe(to chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{jobSuccess, jobInterval, jobFailures, outboxDepth, storeUp, storeCommits, storeFailures} {
		to <- d
	}
}

func (c homeCollector) Collect(to chan<- prometheus.Metric) {
	c.eachHome(context.Background(), func(ctx context.Context, h *home.Home) {
		send := func(d *prometheus.Desc, kind prometheus.ValueType, value float64, labels ...string) {
			to <- prometheus.MustNewConstMetric(d, kind, value, append([]string{h.Name}, labels...)...)
		}
		for _, job := range h.Jobs() {
			send(jobSuccess, prometheus.GaugeValue, float64(max(job.LastSuccess.Unix(), 0)), job.Name)
			send(jobInterval, prometheus.GaugeValue, job.Interval.Seconds(), job.Name)
			send(jobFailures, prometheus.CounterValue, float64(job.Failures), job.Name)
		}
		if h.Store() == nil {
			return
		}
		done, failed := h.Store().Commits()
		send(storeCommits, prometheus.CounterValue, float64(done))
		send(storeFailures, prometheus.CounterValue, float64(failed))
		depths, err := outbox.Depths(ctx, h)
		if err != nil || h.Store().Ping(ctx) != nil {
			send(storeUp, prometheus.GaugeValue, 0)
			return
		}
		send(storeUp, prometheus.GaugeValue, 1)
		for queue, n := range depths {
			send(outboxDepth, prometheus.GaugeValue, float64(n), queue)
		}
	})
}

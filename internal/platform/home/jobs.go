package home

import (
	"sync/atomic"
	"time"
)

type tally struct {
	succeeded atomic.Pointer[time.Time]
	failures  atomic.Uint64
}

// A JobRecord is how a job has fared under [Home.Run] in this process.
type JobRecord struct {
	Name        string
	Interval    time.Duration
	LastSuccess time.Time // zero before the first
	Failures    uint64
}

// Jobs returns the record of each job.
func (h *Home) Jobs() []JobRecord {
	records := make([]JobRecord, len(h.jobs))
	for i, j := range h.jobs {
		records[i] = JobRecord{Name: j.name, Interval: j.interval, Failures: j.tally.failures.Load()}
		if at := j.tally.succeeded.Load(); at != nil {
			records[i].LastSuccess = *at
		}
	}
	return records
}

package upkeep

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sluier-eid/sluier/internal/platform/home"
)

const answerWithin = 10 * time.Second

// A Health is how a job stands.
type Health string

// The healths.
const (
	Fine        Health = "fine"
	Late        Health = "late" // it has missed a turn, or has never run
	Failing     Health = "failing"
	Unreachable Health = "unreachable" // its compartment gives no answer
)

// A Job is one compartment's retention job. It has no name if it is [Unreachable].
type Job struct {
	Compartment string `json:"compartment"`
	Health      Health `json:"health"`
	home.RetentionJob
}

func healthOf(j home.RetentionJob, now time.Time) Health {
	switch {
	case j.Failure != "":
		return Failing
	case now.Sub(j.Succeeded) > 2*j.Every:
		return Late
	}
	return Fine
}

// Jobs asks all compartments at once, so that one that hangs hides no other.
func (s *Service) Jobs(ctx context.Context) []Job {
	ctx, cancel := context.WithTimeout(ctx, answerWithin)
	defer cancel()
	names := slices.Sorted(maps.Keys(s.peers.Retention))
	answers := make([][]Job, len(names))
	var asking sync.WaitGroup
	for n, name := range names {
		asking.Go(func() {
			jobs, err := s.peers.Retention[name].Retention(ctx)
			if err != nil {
				answers[n] = []Job{{name, Unreachable, home.RetentionJob{Failure: err.Error()}}}
			}
			for _, j := range jobs {
				answers[n] = append(answers[n], Job{name, healthOf(j, s.home.Now()), j})
			}
		})
	}
	asking.Wait()
	return slices.Concat(answers...)
}

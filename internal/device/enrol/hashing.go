package enrol

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/eckid"
)

// baseMemory is left for the program and the roster.
const baseMemory = 64 << 20

// Workers returns how many hashes to run at once: one on each core, as far as
// that many bytes of memory allow.
func Workers(memory int64, cores int) (int, error) {
	fit := (memory - baseMemory) / eckid.HashMemory
	if fit < 1 {
		return 0, fmt.Errorf("one hash needs %d MiB; allow at least that", (baseMemory+eckid.HashMemory)>>20)
	}
	return int(min(fit, int64(cores))), nil
}

func (j *Job) hashAll(ctx context.Context, pupils []pupil, bases map[pupil]string) error {
	open := j.Journal.open(hashes, pupils)
	if len(open) == 0 {
		return nil
	}
	var mu sync.Mutex
	done := len(pupils) - len(open)
	j.Hashed(done, len(pupils))
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(j.Workers)
	for _, p := range open {
		group.Go(func() error {
			if err := running.Err(); err != nil {
				return err
			}
			hpgn, err := j.Hash(bases[p])
			runtime.GC() // or the next hash allocates before this one's memory is free
			if err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			done++
			j.Hashed(done, len(pupils))
			return j.Journal.add(entry{Stage: hashes, Values: map[pupil]string{p: string(hpgn)}})
		})
	}
	return group.Wait()
}

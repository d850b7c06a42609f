// Package enrol is a school's side of the number service: it takes a list of
// pupils to their ECK iDs.
//
// [ReadRoster] reads the list, [Job.Run] fills it in and [Roster.Write] writes it
// out without the PGNs. Each hash, batch and answer goes into a [Journal] as
// soon as it is known, so that a later run does only what is left.
package enrol

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluier-eid/sluier/eckid"
)

// A Job says how a roster is enrolled.
type Job struct {
	Client  *eckid.Client
	Chain   eckid.Chain
	Sector  eckid.Sector
	Journal *Journal

	Hash    func(base string) (eckid.HPGN, error)
	Workers int // hashes at once; see [Workers]

	// BatchFrom is the number of pupils from which a batch is worth spending.
	// Fewer are asked for one by one.
	BatchFrom         int
	BatchSize         int
	BatchesPerDay     int // 0 leaves the counting to the service
	RetrievalInterval time.Duration

	Now   func() time.Time
	Sleep func(context.Context, time.Duration) error
	// Hashed reports progress, and Note anything else that takes time.
	Hashed func(done, total int)
	Note   func(string)
}

// A stage is one of the values that a pupil gets, each from the one before.
type stage int

const (
	hashes stage = iota
	stampseudonyms
	ids
	stages
)

func (s stage) String() string { return [...]string{"hashes", "stampseudonyms", "ECK iDs"}[s] }

// Run gives each row of the roster an ECK iD or a problem.
func (j *Job) Run(ctx context.Context, roster *Roster) error {
	if err := j.check(ctx); err != nil {
		return err
	}
	var pupils []pupil
	bases := map[pupil]string{}
	for _, row := range roster.rows {
		if p := j.Journal.pupil(row.base); row.Problem == "" && bases[p] == "" {
			pupils, bases[p] = append(pupils, p), row.base
		}
	}
	if err := j.hashAll(ctx, pupils, bases); err != nil {
		return err
	}
	for s := stampseudonyms; s < stages; s++ {
		if err := j.ask(ctx, s, pupils); err != nil {
			return err
		}
	}
	for _, row := range roster.rows {
		if p := j.Journal.pupil(row.base); row.Problem == "" {
			row.stampseudonym, row.id, row.Problem = j.Journal.known[stampseudonyms][p], j.Journal.known[ids][p], j.Journal.failed[p]
		}
	}
	return nil
}

// check finds a wrong setting before hours of hashing instead of after.
func (j *Job) check(ctx context.Context) error {
	chains, err := j.Client.Chains(ctx)
	if err != nil {
		return err
	}
	sectors, err := j.Client.Sectors(ctx)
	if err != nil {
		return err
	}
	return errors.Join(offered("chain", string(j.Chain), chains), offered("sector", string(j.Sector), sectors))
}

func offered(kind, id string, concepts []eckid.Concept) error {
	if slices.ContainsFunc(concepts, func(c eckid.Concept) bool { return c.ID == id }) {
		return nil
	}
	list := ""
	for _, c := range concepts {
		list += fmt.Sprintf("\n  %q  %q", c.ID, c.Name)
	}
	return fmt.Errorf("the service has no %s %q; choose from:%s", kind, id, list)
}

// Sleep is the [Job.Sleep] of real time.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

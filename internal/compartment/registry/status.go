package registry

import (
	"context"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Status is the register in figures.
type Status struct {
	Persons     int
	Waiting     int       // letters that were not exported yet
	OldestWaits time.Time // since when
}

// Status counts persons and letters.
func (r *Register) Status(ctx context.Context) (s Status, err error) {
	err = r.db.Row(ctx, `
		SELECT (SELECT count(*) FROM persons), count(*), min(created_at) FROM letters
		WHERE created_at > $1 AND (batch IS NULL OR batch IN (SELECT id FROM batches WHERE due_at IS NOT NULL))`,
		r.letterHorizon()).Scan(&s.Persons, &s.Waiting, &s.OldestWaits)
	return s, err
}

// An Extract is what the register says of a person. It prints as redacted.
type Extract struct {
	redacted.Value
	Name, Born                        string
	Address                           []string
	Deceased, Investigation, OptedOut bool
}

// Extract looks a person up for an operator. The caller audits that.
func (r *Register) Extract(ctx context.Context, bsn polymorph.BSN) (Extract, error) {
	p, err := find(ctx, r.db, bsn.Digits())
	if err != nil {
		return Extract{}, err
	}
	return Extract{
		Name: p.Name, Born: p.Born, Address: p.address(),
		Deceased: p.Deceased, Investigation: p.Investigation, OptedOut: p.OptedOut,
	}, nil
}

package registry

import (
	"context"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/polymorph"
)

const deathsPage = 100

// Deaths implements [api.Applicants]. Each DEP is made when it is asked for, so
// the registry keeps nothing that accounts has seen.
func (r *Register) Deaths(ctx context.Context, query api.DeathQuery) ([]api.Death, error) {
	var numbers []string
	deaths, err := store.All(ctx, r.db, func(row store.Row) (d api.Death, err error) {
		var digits string
		err = row.Scan(&d.Position, &digits, &d.Retracted)
		numbers = append(numbers, digits)
		return d, err
	}, "SELECT position, bsn, retracted FROM deaths WHERE position > $1 ORDER BY position LIMIT $2", query.After, deathsPage)
	if err != nil {
		return nil, err
	}
	for i, digits := range numbers {
		bsn, err := polymorph.ParseBSN(digits)
		if err != nil {
			return nil, err
		}
		deaths[i].Subject, err = r.peers.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.AccountsParty.OIN})
		if err != nil {
			return nil, err
		}
	}
	return deaths, nil
}

func noteDeath(ctx context.Context, tx *store.Tx, p record) error {
	position, err := nextPosition(ctx, tx, "deaths")
	if err == nil {
		_, err = tx.Exec(ctx, "INSERT INTO deaths (position, bsn, retracted) VALUES ($1, $2, $3)", position, p.BSN, !p.Deceased)
	}
	return err
}

package registry

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/redacted"
	"github.com/sluier-eid/sluier/polymorph"
)

// A record is a person as stored. Every field has its one canonical spelling.
type record struct {
	redacted.Value `json:"-"`

	BSN, Name, Born          string
	Street                   string
	HouseNumber              int
	Addition, Postcode, Town string

	Deceased, Investigation, OptedOut bool
}

func find(ctx context.Context, q store.Querier, bsn string) (p record, err error) {
	err = q.Row(ctx, `
		SELECT bsn, name, born, street, house_number, addition, postcode, town, deceased, investigation, opted_out
		FROM persons WHERE bsn = $1`, bsn).Scan(
		&p.BSN, &p.Name, &p.Born, &p.Street, &p.HouseNumber, &p.Addition, &p.Postcode, &p.Town,
		&p.Deceased, &p.Investigation, &p.OptedOut)
	if errors.Is(err, store.ErrNoRows) {
		err = fmt.Errorf("the person is %w in the registry", api.ErrNotFound)
	}
	return p, err
}

func (p record) save(ctx context.Context, tx *store.Tx) error {
	_, err := tx.Exec(ctx, `
		INSERT INTO persons (bsn, name, born, street, house_number, addition, postcode, town, deceased, investigation, opted_out)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)
		ON CONFLICT (bsn) DO UPDATE SET name = $2, born = $3, street = $4, house_number = $5, addition = $6,
			postcode = $7, town = $8, deceased = $9, investigation = $10, opted_out = $11`,
		p.BSN, p.Name, p.Born, p.Street, p.HouseNumber, p.Addition, p.Postcode, p.Town,
		p.Deceased, p.Investigation, p.OptedOut)
	return err
}

// address returns the lines below the name on an envelope, as PostNL asks for them.
func (p record) address() []string {
	if p.Postcode == "" {
		return nil
	}
	separator := " "
	if p.Addition != "" && p.Addition[0] >= '0' && p.Addition[0] <= '9' {
		separator = "-"
	}
	street := p.Street + " " + strconv.Itoa(p.HouseNumber) + separator + p.Addition
	return []string{strings.TrimSpace(street), p.Postcode + "  " + strings.ToUpper(p.Town)}
}

// identify returns the BSN of someone whom another compartment names.
func (r *Register) identify(who api.Person) (polymorph.BSN, error) {
	if who.BSN.IsZero() == (who.VI == nil) {
		return polymorph.BSN{}, fmt.Errorf("%w: name a person by either a BSN or a VI", api.ErrInvalid)
	}
	if who.VI == nil {
		return who.BSN, nil
	}
	identity, err := r.config.Ring.DecryptIdentity(who.VI)
	if err != nil {
		return polymorph.BSN{}, api.Unopened(err)
	}
	bsn, err := identity.BSN()
	if err != nil {
		return bsn, fmt.Errorf("%w: the VI holds no BSN", api.ErrInvalid)
	}
	return bsn, nil
}

package sandbox

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Citizen is a fictional person, whose secrets are no secret.
type Citizen struct {
	BSN      polymorph.BSN `json:"bsn"`
	Name     string        `json:"name"`
	Username string        `json:"username"`
	Password string        `json:"password"`
	PIN      string        `json:"pin"`
}

// Citizens live in every sandbox. Numbers that begin with 99999 are kept for
// tests, and never given to a person.
var Citizens = []Citizen{
	citizen("999990019", "Anna Voorbeeld", "anna.test"),
	citizen("999990020", "Bram Proefpersoon", "bram.test"),
	citizen("999990032", "Chloé Fictief", "chloe.test"),
	citizen("999990044", "Daan van Verzinsel", "daan.test"),
	citizen("999990056", "Esra Denkbeeld", "esra.test"),
	citizen("999990068", "Finn Testgeval", "finn.test"),
	citizen("999990081", "Gülsen Oefening", "gulsen.test"),
	citizen("999990093", "Hugo de Nepper", "hugo.test"),
	citizen("999990111", "Iris Bedacht", "iris.test"),
	citizen("999990123", "Jamal Schijnburger", "jamal.test"),
	citizen("999990135", "Kim 't Sjabloon", "kim.test"),
	citizen("999990147", "Lotte Model", "lotte.test"),
}

func citizen(digits, name, username string) Citizen {
	bsn, err := polymorph.ParseBSN(digits)
	if err != nil {
		panic(err)
	}
	return Citizen{BSN: bsn, Name: name, Username: username, Password: "Sluier-2026!", PIN: "13579"}
}

func (b *Sandbox) enrolCitizens(ctx context.Context) error {
	var group errgroup.Group
	group.SetLimit(2) // each hashes a password in 19 MiB
	for _, c := range Citizens {
		group.Go(func() error {
			pip, err := b.Activation.Activate(ctx, api.ActivationOrder{BSN: c.BSN})
			if err == nil {
				err = b.Accounts.Enrol(ctx, api.Enrolment{Username: c.Username, Password: api.Password(c.Password), PIP: pip})
			}
			if errors.Is(err, api.ErrExists) {
				return nil // from a first start that was cut short
			}
			return err
		})
	}
	return group.Wait()
}

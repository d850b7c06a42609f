package scheme

import (
	"slices"

	"github.com/sluier-eid/sluier/internal/api/wire"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/platform/privacy"
)

// Periods returns the periods for the register of processing. That of a
// compartment whose settings are elsewhere is zero: a default could be untrue.
func (s *Scheme) Periods() (privacy.Periods, error) {
	return s.Compartments.periods(s.AccountsPolicy, s.Here)
}

// DefaultPeriods returns those of a scheme that sets none.
func DefaultPeriods() (privacy.Periods, error) { return Compartments{}.periods(book.Policy{}, All()) }

func (c Compartments) periods(accounts book.Policy, here []wire.Compartment) (privacy.Periods, error) {
	policy, err := c.Retention.Complete()
	if err != nil {
		return nil, err
	}
	ofAccounts, err := accounts.Periods()
	if err != nil {
		return nil, err
	}
	ofMandates, err := c.Mandates.Periods()
	if err != nil {
		return nil, err
	}
	all := privacy.Periods{}
	add := func(periods privacy.Periods, known bool) {
		for name, period := range periods {
			if !known {
				period = privacy.Period{}
			}
			all[name] = period
		}
	}
	add(policy.Periods(), slices.ContainsFunc(here, readsRetention))
	add(ofAccounts, slices.Contains(here, wire.Accounts))
	add(ofMandates, slices.Contains(here, wire.Mandates))
	add(c.Registry.Periods(), slices.Contains(here, wire.Registry))
	add(c.Office.Periods(), slices.Contains(here, wire.Office))
	return all, nil
}

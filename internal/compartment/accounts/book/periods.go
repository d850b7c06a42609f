package book

import "github.com/sluier-eid/sluier/internal/platform/privacy"

// requestLife is how many times its letter's lifetime a request is kept.
const requestLife = 2

// Periods returns what the register of processing takes from this policy.
func (p Policy) Periods() (privacy.Periods, error) {
	p, err := p.complete()
	return privacy.Periods{
		"account_idle": privacy.PeriodOf(p.IdleLifetime), "account_ended": privacy.PeriodOf(p.Retention),
		"account_request": privacy.PeriodOf(requestLife * p.LetterLifetime),
	}, err
}

package mandates

import "github.com/sluier-eid/sluier/internal/platform/privacy"

// Periods returns what the register of processing takes from these settings.
func (c Config) Periods() (privacy.Periods, error) {
	c, err := c.complete()
	return privacy.Periods{"mandates": privacy.PeriodOf(c.Retention)}, err
}

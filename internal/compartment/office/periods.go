package office

import "github.com/sluier-eid/sluier/internal/platform/privacy"

// Periods returns what the register of processing takes from these settings.
func (c Config) Periods() privacy.Periods {
	return privacy.Periods{"office": privacy.PeriodOf(c.withDefaults().Retention)}
}

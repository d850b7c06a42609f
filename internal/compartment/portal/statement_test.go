package portal_test

import (
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

func TestThePrivacyStatementGivesThePeriods(t *testing.T) {
	w := newWorld(t)
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) {
			b := chromium.Open(t, setup)
			b.Go(w.page("privacy"))
			if want := map[string]string{"nl": "Brieven: 6 weken", "en": "Letters: 6 weeks"}[setup.Language]; !strings.Contains(b.Text("#kept"), want) {
				t.Errorf("the statement lacks %q: %s", want, b.Text("#kept"))
			}
		})
	}
}

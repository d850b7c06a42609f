package issuer

import (
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
)

// Walks every card that any order of steps can make.
func TestRulesHoldEverywhere(t *testing.T) {
	for _, kind := range []api.Means{api.MeansLicence, api.MeansIdentityCard} {
		first := api.Card{Means: kind, Status: api.Applied, Document: api.DocumentValid}
		seen := map[api.Card]bool{first: true}
		for open := []api.Card{first}; len(open) > 0; open = open[1:] {
			was := open[0]
			for step := range rules {
				now, err := after(was, step)
				from, to := was.State(), now.State()
				switch {
				case err != nil && (!errors.Is(err, api.ErrNotAllowed) || now != was):
					t.Errorf("%s on %+v: %v", step, was, err)
				case (from == api.CardRevoked || from == api.CardExpired) && to != from:
					t.Errorf("%s brings a card back from %s", step, from)
				case from == api.CardUnknown && to != from && to != api.CardIssued:
					t.Errorf("%s lets a card begin as %s", step, to)
				case now.Status == api.Active && was.Status != api.Active && step != stepActivate && step != stepUnblock:
					t.Errorf("%s activates a card without its holder", step)
				case to == api.CardSuspended && kind != api.MeansLicence:
					t.Errorf("%s suspends an identity card", step)
				case step == api.StepRevoke && now.Document != was.Document:
					t.Error("revoking touches the document")
				case to != api.CardUnknown && inspectionWords[to] == "":
					t.Errorf("inspection has no word for %s", to)
				}
				if !seen[now] {
					seen[now], open = true, append(open, now)
				}
			}
		}
		// Six statuses in three validities, and for a licence four more when suspended.
		if want := map[api.Means]int{api.MeansIdentityCard: 18, api.MeansLicence: 22}[kind]; len(seen) != want {
			t.Errorf("a %s reaches %d situations, want %d", kind, len(seen), want)
		}
	}
}

package eckid_test

import (
	"strings"
	"testing"
	"time"

	client "github.com/sluier-eid/sluier/eckid"
	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/eckid"
	"github.com/sluier-eid/sluier/internal/compartment/eckid/eckidtest"
)

// A step is "AB" to replace A by B, "AB+" to do so from tomorrow and "AB-" from
// yesterday, "A" to look A up, or "day" to wait. After "=" comes whose own
// stampseudonym is the answer, or the fault.
func TestSubstitution(t *testing.T) {
	s, c := start(t, eckid.Config{Environment: api.EckInSandbox})
	other, ctx := s.Client(eckidtest.OtherSchool), t.Context()
	faults := map[string]error{"blocked": client.ErrBlockedHPGN, "refused": client.ErrInvalidSubstitution}
	for name, steps := range map[string]string{
		"at once":               "AB=A B=A A=blocked",
		"past date":             "AB-=A B=A",
		"chained":               "AB=A BC=A C=A B=blocked A=blocked",
		"future":                "AB+=B A=A B=B day B=A A=blocked",
		"future, then at once":  "AB+=B BC=B C=B A=A day C=A",
		"at once, then future":  "AB=A BC+=C B=A C=C day C=A B=blocked",
		"exact repeats":         "AB=A AB=A AB-=A BC=A AB=A CD+=D CD+=D",
		"another date":          "AB+=B AB=refused B=B",
		"same":                  "AA=refused A=A",
		"cycles":                "AB=A BA=refused BC+=C CA=refused",
		"second from the old":   "AB=A AC=refused C=C",
		"second to the new":     "AB=A CB=refused C=C",
		"to one that is barred": "AB=A CA=blocked B=A",
	} {
		own := map[string]client.Stampseudonym{}
		h := func(letter byte) client.HPGN { return hpgn(name + string(letter)) }
		for _, letter := range []byte("ABCD") {
			own[string(letter)] = ok(c.Stampseudonym(ctx, h(letter)))
		}
		for step := range strings.FieldsSeq(steps) {
			do, want, _ := strings.Cut(step, "=")
			var got client.Stampseudonym
			var err error
			switch {
			case do == "day":
				s.Clock.Advance(day)
				continue
			case len(do) == 1:
				got, err = other.Stampseudonym(ctx, h(do[0]))
				// Enough items for the query that takes many at once.
				batch := ok(c.RetrieveBatch(ctx, ok(c.SubmitStampseudonyms(ctx, append([]client.HPGN{h(do[0])}, hpgns(40)...)))))
				if batch.Values[0] != string(got) || strings.Contains(batch.Failures[0], "BlockedHPgn") != (err != nil) {
					t.Errorf("%s, %s: a batch answers otherwise", name, step)
				}
			default:
				dates := map[string]time.Time{"+": s.Clock.Now().Add(day), "-": s.Clock.Now().Add(-day)}
				got, err = c.Replace(ctx, h(do[0]), h(do[1]), dates[do[2:]])
			}
			if expect(t, name+", "+step, err, faults[want]); got != own[want] {
				t.Errorf("%s, %s: wrong stampseudonym", name, step)
			}
		}
	}
}

func TestRacingSubstitutions(t *testing.T) {
	_, c := start(t, eckid.Config{})
	won := race(t, 12, client.ErrInvalidSubstitution, func(i int) error {
		return errOf(c.Replace(t.Context(), hpgn(i%2), hpgn(1-i%2), time.Time{}))
	})
	if won != 6 {
		t.Errorf("%d succeeded, want the 6 in one direction", won)
	}
}

func TestChainsAreBounded(t *testing.T) {
	_, c := start(t, eckid.Config{})
	first := ok(c.Stampseudonym(t.Context(), hpgn(0)))
	for i := range 256 {
		if ok(c.Replace(t.Context(), hpgn(i), hpgn(i+1), time.Time{})) != first {
			t.Fatalf("substitution %d changed the stampseudonym", i)
		}
	}
	expect(t, "one more", errOf(c.Replace(t.Context(), hpgn(256), hpgn(257), time.Time{})), client.ErrInvalidSubstitution)
}

package inspection_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestInspection(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	subject := func(citizen int, party api.Party) *polymorph.Message {
		return cardtest.Must(s.Activation.Direct(ctx, api.DirectOrder{BSN: sandbox.Citizens[citizen].BSN, Recipient: party.OIN}))
	}
	statuses := func(citizen int, matches func(api.MeansRecord) bool) (found []api.MeansStatus) {
		for _, m := range cardtest.Must(s.Inspection.Means(ctx, subject(citizen, api.InspectionParty))) {
			if matches(m) {
				found = append(found, m.Status)
			}
		}
		return found
	}

	// The sandbox's second cards are active, issued, blocked and revoked.
	for citizen, second := range []api.MeansStatus{api.StatusActive, api.StatusRequested, api.StatusSuspended, api.StatusRevoked} {
		got := statuses(citizen, func(m api.MeansRecord) bool { return m.Means.IsCard() })
		if want := []api.MeansStatus{second, api.StatusActive}; !slices.Equal(got, want) {
			t.Errorf("citizen %d has cards that are %v, want %v", citizen, got, want)
		}
	}

	now := s.Now()
	for _, step := range []struct {
		name   string
		party  api.Party
		status api.MeansStatus
		at     time.Time
		err    error
		then   api.MeansStatus
	}{
		{"a new means", api.InspectionParty, api.StatusActive, now, nil, api.StatusActive},
		{"an older change", api.InspectionParty, api.StatusRequested, now.Add(-time.Second), nil, api.StatusActive},
		{"an unknown status", api.InspectionParty, "fine", now.Add(time.Second), api.ErrInvalid, api.StatusActive},
		{"another party's pseudonym", api.StatusParty, api.StatusRevoked, now.Add(time.Second), api.ErrInvalid, api.StatusActive},
		{"a newer change", api.InspectionParty, api.StatusRevoked, now.Add(time.Second), nil, api.StatusRevoked},
	} {
		err := s.Inspection.Note(ctx, api.MeansChange{Subject: subject(5, step.party), MeansRecord: api.MeansRecord{
			Means: api.MeansApp, ID: "phone", Level: assurance.Midden, Status: step.status, Changed: step.at,
		}})
		got := statuses(5, func(m api.MeansRecord) bool { return m.ID == "phone" })
		if !errors.Is(err, step.err) || !slices.Equal(got, []api.MeansStatus{step.then}) {
			t.Errorf("%s: %v, and the means is %v", step.name, err, got)
		}
	}
}

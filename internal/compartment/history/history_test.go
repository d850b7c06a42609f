package history_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestHistory(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	subject := func(citizen int, party api.Party) *polymorph.Message {
		dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: sandbox.Citizens[citizen].BSN, Recipient: party.OIN})
		if err != nil {
			t.Fatal(err)
		}
		return dep
	}
	at := func(minute, second int) api.Use {
		return api.Use{
			Minute: time.Date(2026, 5, 5, 12, minute, second, 0, time.UTC), Level: assurance.Midden, Means: api.MeansSMS,
			Provider: sandboxtest.OIN(1), ProviderName: "Testdienst",
		}
	}
	retried := api.HistoryEntry{Subject: subject(0, api.HistoryParty), Use: at(1, 59)}
	for _, entry := range []api.HistoryEntry{
		retried, retried,
		{Subject: subject(0, api.HistoryParty), Use: at(3, 10)},
		{Subject: subject(0, api.HistoryParty), Use: at(3, 20)},
		{Subject: subject(1, api.HistoryParty), Use: at(2, 0)},
	} {
		if err := s.History.Record(ctx, entry); err != nil {
			t.Fatal(err)
		}
	}

	for _, c := range []struct {
		query api.HistoryQuery
		want  []api.Use
	}{
		{api.HistoryQuery{}, []api.Use{at(3, 0), at(3, 0), at(1, 0)}},
		{api.HistoryQuery{Skip: 2, Limit: 1}, []api.Use{at(1, 0)}},
		{api.HistoryQuery{Since: at(2, 0).Minute}, []api.Use{at(3, 0), at(3, 0)}},
	} {
		c.query.Subject = subject(0, api.HistoryParty)
		if got, err := s.History.List(ctx, c.query); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v, %v", c.query, got, err)
		}
	}
	for _, wrong := range []*polymorph.Message{nil, subject(0, api.FraudParty)} {
		if err := s.History.Record(ctx, api.HistoryEntry{Subject: wrong, Use: at(4, 0)}); !errors.Is(err, api.ErrInvalid) {
			t.Errorf("a subject that is not history's: %v", err)
		}
	}
}

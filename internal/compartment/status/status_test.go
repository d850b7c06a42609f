package status_test

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestStatus(t *testing.T) {
	s, ctx, bsn := sandboxtest.New(t), t.Context(), sandbox.Citizens[0].BSN
	dep := cardtest.Must(s.Activation.Direct(ctx, api.DirectOrder{BSN: bsn, Recipient: api.StatusParty.OIN}))
	pip := cardtest.Must(cardtest.Must(s.Activation.SchemeKeys(ctx)).VerifyPIP(cardtest.Must(s.Activation.Activate(ctx, api.ActivationOrder{BSN: bsn}))))
	query := func(nonce string) api.CardQuery {
		order := api.StatusParty.VP()
		order.Nonce = nonce
		vp := cardtest.Must(s.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{order}}))
		return api.CardQuery{Subject: vp[0], Means: api.MeansLicence, Sequence: "01"}
	}
	fresh := func() api.CardQuery { return query(cardtest.Must(s.Status.Challenge(ctx))) }
	change := api.CardChange{Subject: dep, Means: api.MeansLicence, Sequence: "01", Expires: s.Now().Add(time.Hour)}

	for _, step := range []struct {
		name    string
		state   api.CardState
		version int64
		err     error
		then    api.CardState
	}{
		{"a card cannot begin as active", api.CardActive, 1, api.ErrNotAllowed, api.CardUnknown},
		{"hand-over", api.CardIssued, 1, nil, api.CardIssued},
		{"activation", api.CardActive, 3, nil, api.CardActive},
		{"an older change is ignored", api.CardBlocked, 2, nil, api.CardActive},
		{"no way back to issued", api.CardIssued, 4, api.ErrNotAllowed, api.CardActive},
		{"no unheard-of state", "fine", 4, api.ErrNotAllowed, api.CardActive},
		{"revocation", api.CardRevoked, 5, nil, api.CardRevoked},
		{"which is final", api.CardActive, 6, api.ErrNotAllowed, api.CardRevoked},
	} {
		change.State, change.Version = step.state, step.version
		err := s.Status.Register(ctx, change)
		if got := cardtest.Must(s.Status.Check(ctx, fresh())); !errors.Is(err, step.err) || got != step.then {
			t.Errorf("%s: %v, and the card is %s", step.name, err, got)
		}
	}

	change.Subject, change.Sequence, change.State = fresh().Subject, "02", api.CardIssued
	if err := s.Status.Register(ctx, change); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("a change with a login's VP: %v", err)
	}

	once, answers := fresh(), atomic.Int32{}
	var askers sync.WaitGroup
	for range 20 {
		askers.Go(func() {
			if _, err := s.Status.Check(ctx, once); err == nil {
				answers.Add(1)
			}
		})
	}
	if askers.Wait(); answers.Load() != 1 {
		t.Errorf("one challenge gave %d answers", answers.Load())
	}

	stale := fresh()
	s.Advance(time.Minute)
	for name, q := range map[string]api.CardQuery{
		"no challenge": query(""), "a made-up challenge": query("MADEUPNONCE"), "a stale challenge": stale,
		"the issuer's DEP": {Subject: dep, Means: api.MeansLicence, Sequence: "01"},
	} {
		if _, err := s.Status.Check(ctx, q); !errors.Is(err, api.ErrNotAllowed) {
			t.Errorf("a question with %s: %v", name, err)
		}
	}
}

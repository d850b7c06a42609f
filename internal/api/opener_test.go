package api_test

import (
	"bytes"
	"errors"
	"runtime"
	"sync"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestOpeningTogetherMixesNoOneUp(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	ring := s.Ring("history")
	keys, err := s.Activation.SchemeKeys(ctx)
	xt.Check(t, err)
	type call struct {
		message *polymorph.Message
		want    api.Subject // zero if it must be refused
	}
	calls := []call{{}}
	for _, c := range sandbox.Citizens {
		// A DEP reaches the same pseudonym by another road.
		dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: c.BSN, Recipient: api.HistoryParty.OIN})
		xt.Check(t, err)
		want, err := api.OpenSubject(ring, dep)
		xt.Check(t, err)
		signed, err := s.Activation.Activate(ctx, api.ActivationOrder{BSN: c.BSN})
		xt.Check(t, err)
		pip, err := keys.VerifyPIP(signed)
		xt.Check(t, err)
		made, err := s.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.HistoryParty.VP(), api.FraudParty.VP()}})
		xt.Check(t, err)
		calls = append(calls, call{made[0], want}, call{dep, want}, call{message: made[1]}, call{made[0], want})
	}

	opener := api.NewOpener(ring)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 4} { // on one, every batch fills
		runtime.GOMAXPROCS(cores)
		var callers sync.WaitGroup
		for i, c := range calls {
			callers.Go(func() {
				got, err := opener.Open(c.message)
				if !bytes.Equal(got.Secret, c.want.Secret) || errors.Is(err, api.ErrInvalid) != (c.want.Secret == nil) {
					t.Errorf("call %d on %d cores got another subject, or %v", i, cores, err)
				}
			})
		}
		callers.Wait()
	}
}

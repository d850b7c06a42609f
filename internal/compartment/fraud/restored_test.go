package fraud_test

import (
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestAnApprovalLapsesInARestore(t *testing.T) {
	w := newWorld(t, sandboxtest.New(t), fraud.Config{})
	w.report(w.by(0, api.FraudLogin, here))
	r := w.ask(w.caseOnReport(), 1, api.RevealsAddress)
	expect(t, "approve", w.approve(bob, r), nil)
	hometest.MarkRestored(t, w.home)
	restored, _, err := w.replica(fraud.Config{})
	expect(t, "open", err, nil)
	expect(t, "reveal", second(restored.RevealAddress(t.Context(), act(ada, r))), api.ErrNotAllowed)
}

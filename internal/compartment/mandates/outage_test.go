package mandates_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/mandates"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

// replica has the test's own calls go to a second process on the same store.
func (w world) replica(config mandates.Config, audit api.Audit) {
	h := home.New(w.Dir, "mandates", w.Now, slog.New(slog.DiscardHandler))
	w.t.Cleanup(func() { h.Close() })
	var err error
	w.Mandates, err = mandates.Open(w.t.Context(), h, config, w.Ring("mandates"), audit)
	xt.Check(w.t, err)
}

type auditDown struct{}

func (auditDown) Record(context.Context, api.AuditEvent) error { return errors.New("down") }

func TestWithoutTheAuditLogAMandateCanEndButNotBeUsed(t *testing.T) {
	w := newWorld(t)
	id := w.mandate(town, assurance.Basis)
	w.replica(mandates.Config{}, auditDown{})
	if w.exercise(iris, id) == nil {
		t.Error("a use went unrecorded")
	}
	xt.Check(t, w.withdraw(hugo, id))
	w.Advance(time.Minute)
	w.RunJobs("mandates")
	page, err := w.Audit.Search(t.Context(), api.AuditSearch{
		Reader: api.AuditUser{Actor: "staff:test"}, Filter: api.AuditFilter{Object: w.list(hugo)[0].Reference, Action: api.ActionDelete},
	})
	if err != nil || len(page.Records) != 1 {
		t.Errorf("%d records of the withdrawal afterwards: %v", len(page.Records), err)
	}
}

func TestOnlyOpenMandatesCountTowardsTheLimit(t *testing.T) {
	w := newWorld(t)
	w.replica(mandates.Config{MaxOpen: 1}, w.Audit)
	id := w.mandate(town, assurance.Basis)
	next := w.prepare(town, assurance.Basis)
	if _, err := w.Mandates.Grant(t.Context(), next); !errors.Is(err, api.ErrMandateLimit) {
		t.Errorf("one too many: %v", err)
	}
	xt.Check(t, w.withdraw(hugo, id))
	w.offer(next)
}

func TestARestoredStoreIsNotTrusted(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	id, offer := w.mandate(town, assurance.Basis), w.offer(w.prepare(town, assurance.Basis))
	xt.Check(t, w.Home("mandates").Store().Write(ctx, func(tx *store.Tx) error {
		return home.Restore{ID: "test", At: w.Now(), Since: w.Now()}.Mark(ctx, tx)
	}))
	w.Restart()
	principals, err := w.Mandates.Principals(ctx, api.MandateLogin{Subject: w.vp(iris), Service: w.service(town).ID})
	if err != nil || len(principals) != 0 || !errors.Is(w.exercise(iris, id), home.ErrHeld) {
		t.Errorf("during the hold: %d principals, %v", len(principals), err)
	}
	xt.Check(t, w.AcknowledgeRestore(ctx))
	xt.Check(t, w.exercise(iris, id))
	if err := w.accept(iris, offer.Code); !errors.Is(err, api.ErrMandateCode) {
		t.Errorf("a code from before: %v", err)
	}
}

package issuer_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/issuer"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/polymorph"
)

// A rig is an issuer of its own, whose status compartment can be down.
type rig struct {
	*issuer.Issuer
	world
	home     *home.Home
	clock    *hometest.Clock
	down     bool
	received []api.CardState
}

func (r *rig) Register(ctx context.Context, change api.CardChange) error {
	if r.down {
		return errors.New("connection refused")
	}
	r.received = append(r.received, change.State)
	return r.Status.Register(ctx, change)
}

func newRig(w world, activation api.Activation) *rig {
	r := &rig{world: w, clock: hometest.NewClock()}
	r.home = hometest.New(w.t, "issuer", r.clock)
	config := issuer.Config{Site: new(pages.Site), Ring: w.Ring("issuer"), Verifier: new(polymorph.CardIssuer), Manufacture: card.File}
	if err := config.Verifier.UnmarshalBinary(cardtest.Must(w.Keys.IssuerKeys(w.t.Context()))); err != nil {
		w.t.Fatal(err)
	}
	r.Issuer = cardtest.Must(issuer.Open(w.t.Context(), r.home, config, issuer.Peers{
		Activation: activation, Transformer: w.Transformer, Status: r, Inspection: w.Inspection, Registry: w.Registry, Audit: w.Audit,
	}))
	return r
}

func (r *rig) applyForLicence() api.CardID {
	check := issuer.IdentityCheck{Officer: "42", Evidence: "passport"}
	return cardtest.Must(r.Apply(r.t.Context(), "desk:test", issuer.Application{BSN: r.BSN, Means: api.MeansLicence, Check: check})).ID
}

func (r *rig) step(id api.CardID, step api.CardStep) api.Card {
	return cardtest.Must(r.ChangeCard(r.t.Context(), api.CardOrder{Actor: "desk:test", Card: id, Step: step}))
}

func (r *rig) expectReceived(want ...api.CardState) {
	r.t.Helper()
	if !slices.Equal(r.received, want) {
		r.t.Fatalf("status received %v, want %v", r.received, want)
	}
	r.received = nil
}

func (r *rig) runJobs(after time.Duration) {
	r.t.Helper()
	r.clock.Advance(after)
	if err := r.home.RunOnce(r.t.Context()); err != nil {
		r.t.Fatal(err)
	}
}

func TestChangesOutlastAnOutage(t *testing.T) {
	w := newWorld(t, 4)
	r := newRig(w, w.Activation)
	id := r.applyForLicence()
	cardtest.Must(r.Personalise(t.Context(), "desk:test", id))

	r.down = true
	for _, step := range []api.CardStep{api.StepHandOver, api.StepSuspend, api.StepLiftSuspension, api.StepBlock} {
		if !r.step(id, step).Pending {
			t.Errorf("%s claims to be in effect", step)
		}
	}
	r.down = false
	r.runJobs(time.Minute)
	r.expectReceived(api.CardIssued, api.CardSuspended, api.CardIssued, api.CardBlocked)

	// A revocation does not wait for the retry of an earlier change.
	r.down = true
	r.step(id, api.StepSuspend)
	r.down = false
	if r.step(id, api.StepRevoke).Pending {
		t.Error("the revocation waits")
	}
	r.expectReceived(api.CardRevoked)
	r.runJobs(time.Minute)
	r.expectReceived(api.CardSuspended, api.CardRevoked)
}

func TestExpiryIsAnnounced(t *testing.T) {
	w := newWorld(t, 4)
	r := newRig(w, w.Activation)
	id := r.applyForLicence()
	cardtest.Must(r.Personalise(t.Context(), "desk:test", id))
	expires := r.step(id, api.StepHandOver).Expires
	r.runJobs(expires.Sub(r.clock.Now()) - time.Second)
	r.expectReceived(api.CardIssued)
	r.runJobs(time.Second)
	r.expectReceived(api.CardExpired)
}

// swapper is an activation service that hands out another person's PIP.
type swapper struct{ api.Activation }

func (s swapper) Activate(ctx context.Context, order api.ActivationOrder) (*polymorph.Message, error) {
	order.BSN = sandbox.Citizens[0].BSN
	return s.Activation.Activate(ctx, order)
}

func TestAnotherPersonsPIPGoesOnNoCard(t *testing.T) {
	w := newWorld(t, 4)
	r := newRig(w, swapper{w.Activation})
	product, err := r.Personalise(t.Context(), "desk:test", r.applyForLicence())
	if err == nil || product.File != nil || cardtest.Must(r.CardsOf(t.Context(), w.BSN))[0].Status != api.Applied {
		t.Errorf("a card was made: %v", err)
	}
}

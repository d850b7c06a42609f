package fraud_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

// The transformer is called directly, as by a fraud log that keeps no rules.
func TestTheTransformerChecksTheOrderItself(t *testing.T) {
	w, ctx := newWorld(t, sandboxtest.New(t), fraud.Config{}), t.Context()
	pi := w.by(0, api.FraudLogin, here).PI
	digest := sha256.Sum256(must(pi.MarshalBinary()))
	good := api.RevealOrder{
		ID: "1", Case: "c", What: api.RevealsIdentity, Digest: digest[:], Requester: ada.Actor, Approver: bob.Actor, Expires: w.clock.Now().Add(time.Hour),
	}
	signed := must(officeKey.Sign(good))
	with := func(change func(*api.RevealOrder)) api.Revelation {
		order := good
		change(&order)
		return api.Revelation{PI: pi, Order: must(officeKey.Sign(order))}
	}
	refused := map[string]api.Revelation{
		"no order":       {PI: pi},
		"no PI":          {PI: polymorph.PI{}, Order: signed},
		"another office": {PI: pi, Order: must(api.OrderKey{Secret: make([]byte, 32)}.Sign(good))},
		"altered":        {PI: pi, Order: bytes.Replace(signed, []byte("staff:bob"), []byte("staff:eve"), 1)},
		"another person": {PI: w.by(1, api.FraudLogin, here).PI, Order: signed},
		"another copy":   {PI: must(pi.Randomize(nil)), Order: signed},
		"two eyes":       with(func(o *api.RevealOrder) { o.Approver = o.Requester }),
		"no approver":    with(func(o *api.RevealOrder) { o.Approver = "" }),
		"no case":        with(func(o *api.RevealOrder) { o.Case = "" }),
		"an address":     with(func(o *api.RevealOrder) { o.What = api.RevealsAddress }),
		"expired":        with(func(o *api.RevealOrder) { o.Expires = w.clock.Now() }),
		"for a week":     with(func(o *api.RevealOrder) { o.Expires = o.Expires.AddDate(0, 0, 7) }),
	}
	for name, r := range refused {
		if vi, err := w.desk.Reveal(ctx, r); vi != nil || !errors.Is(err, api.ErrNotAllowed) {
			t.Errorf("%s: %v", name, err)
		}
	}
	if records := w.audit.Events(); len(records) != len(refused) || records[0].Kind != api.KindIncident {
		t.Errorf("audited %v", records)
	}
	expect(t, "a good order", second(w.desk.Reveal(ctx, api.Revelation{PI: pi, Order: signed})), nil)
	if vi, err := w.desk.Reveal(ctx, api.Revelation{PI: pi, Order: signed}); vi != nil || !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("a used order: %v", err)
	}
	w.audit.Fail(errors.New("down"))
	if vi, err := w.desk.Reveal(ctx, with(func(o *api.RevealOrder) { o.ID = "2" })); vi != nil || err == nil {
		t.Error("a VI left unaudited")
	}
}

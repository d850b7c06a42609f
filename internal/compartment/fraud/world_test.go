package fraud_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/compartment/fraud"
	"github.com/sluier-eid/sluier/internal/compartment/transformer"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
	"github.com/sluier-eid/sluier/polymorph"
)

const here, there = "192.0.2.77", "198.51.100.9"

var (
	ada, bob  = api.AuditUser{Actor: "staff:ada"}, api.AuditUser{Actor: "staff:bob"}
	officeKey = api.OrderKey{Secret: bytes.Repeat([]byte{7}, 32)}
)

// A world is a fraud log and a transformer with a clock of their own, which
// borrow a sandbox's keys.
type world struct {
	*fraud.Log
	t       testing.TB
	scheme  *sandboxtest.Sandbox
	dir     string
	home    *home.Home
	clock   *hometest.Clock
	desk    *transformer.FraudDesk
	team    *polymorph.KeyRing
	audit   apitest.Audit
	courier courier
}

type courier struct {
	api.Courier
	mu    sync.Mutex
	mails []api.Mail
}

func (c *courier) SendMail(_ context.Context, m api.Mail) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.mails = append(c.mails, m)
	return nil
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expect(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func second[T any](_ T, err error) error { return err }

func newWorld(t testing.TB, s *sandboxtest.Sandbox, config fraud.Config) *world {
	w, ctx := &world{t: t, scheme: s, dir: t.TempDir(), clock: hometest.NewClock()}, t.Context()
	must(s.Keys.Recognise(ctx, api.FraudTeamParty))
	w.team = must(polymorph.ParseKeyRing(must(s.Keys.RecipientKeys(ctx, api.FraudTeamParty.OIN))))
	w.desk = must(transformer.Open(ctx, hometest.New(t, "transformer", w.clock), s.Keys)).FraudDesk(officeKey.Public(), &w.audit)
	if postgres.Everywhere() {
		hometest.OnPostgres(t, home.At(w.dir, "fraud"))
	}
	var err error
	w.Log, w.home, err = w.replica(config)
	expect(t, "connect", err, nil)
	return w
}

func (w *world) replica(config fraud.Config) (*fraud.Log, *home.Home, error) {
	h := home.New(w.dir, "fraud", w.clock.Now, slog.New(slog.DiscardHandler))
	w.t.Cleanup(func() { expect(w.t, "close", h.Close(), nil) })
	l := must(fraud.Open(w.t.Context(), h, w.scheme.Ring("fraud")))
	return l, h, l.Connect(config, fraud.Peers{
		Transformer: w.desk, Inspection: w.scheme.Inspection, Courier: &w.courier, Audit: &w.audit, Office: officeKey.Public(),
	})
}

func (w *world) dep(citizen int, party api.Party) *polymorph.Message {
	return must(w.scheme.Activation.Direct(w.t.Context(), api.DirectOrder{BSN: sandbox.Citizens[citizen].BSN, Recipient: party.OIN}))
}

func (w *world) by(citizen int, kind api.FraudEventKind, address string) api.FraudEvent {
	ctx, activation := w.t.Context(), w.scheme.Activation
	pip := must(must(activation.SchemeKeys(ctx)).VerifyPIP(must(activation.Activate(ctx, api.ActivationOrder{BSN: sandbox.Citizens[citizen].BSN}))))
	return api.FraudEvent{
		Kind: kind, Visitor: api.Visitor{Address: netip.MustParseAddr(address)}, Means: api.MeansLicence, Level: assurance.Hoog,
		Subject: w.dep(citizen, api.FraudParty), PI: pip.PI(), PP: pip.PP(),
	}
}

func guess(account, address string) api.FraudEvent {
	return api.FraudEvent{Kind: api.FraudWrongSecret, Visitor: api.Visitor{Address: netip.MustParseAddr(address)}, Target: []byte(account)}
}

// report leaves a second between events.
func (w *world) report(events ...api.FraudEvent) {
	w.t.Helper()
	for _, e := range events {
		w.clock.Advance(time.Second)
		expect(w.t, "report", w.Report(w.t.Context(), e), nil)
	}
}

func (w *world) alerts() []api.FraudAlert {
	return must(w.Alerts(w.t.Context(), api.FraudQuery{Staff: ada}))
}

func (w *world) count(table string) (n int) {
	expect(w.t, table, w.home.Store().Row(w.t.Context(), "SELECT count(*) FROM "+table).Scan(&n), nil)
	return n
}

package eid_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/api/apitest"
	"github.com/sluier-eid/sluier/internal/compartment/eid"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/platform/home"
	"github.com/sluier-eid/sluier/internal/platform/home/hometest"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/token"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

// A server is eid by itself, and stands in for all its peers.
type server struct {
	*cardtest.Scheme
	t     *testing.T
	kind  pca.DocumentType
	url   string
	home  *home.Home
	clock *hometest.Clock
	audit apitest.Audit

	mu         sync.Mutex
	proofs     []api.Proof
	suspicions int
	issuerDown error
}

func eachCard(t *testing.T, test func(*testing.T, *server)) {
	cardtest.Each(t, func(t *testing.T, scheme *cardtest.Scheme, kind pca.DocumentType) {
		mux := http.NewServeMux()
		listening := httptest.NewServer(mux)
		defer listening.Close()
		s := &server{Scheme: scheme, t: t, kind: kind, url: listening.URL, clock: hometest.NewClock()}
		s.clock.Set(scheme.Now)
		s.home = hometest.New(t, "eid", s.clock)
		config := eid.Config{URL: s.url, Site: new(pages.Site), SchemeKeys: scheme.Terminal.SchemeKeys}
		cardtest.Must(eid.Open(t.Context(), s.home, config, eid.Peers{Gateway: s, Issuer: s, Authority: s, Fraud: s, Audit: &s.audit})).Routes(mux)
		test(t, s)
	})
}

func (s *server) Demand(context.Context, token.Token) (api.Demand, error) {
	return api.Demand{Door: api.DoorCard}, nil
}

func (s *server) Redeem(_ context.Context, r api.Redemption) (string, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.proofs = append(s.proofs, r.Proof)
	return "https://gateway.test/return", nil
}

func (s *server) Report(context.Context, api.FraudEvent) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.suspicions++
	return nil
}

func (s *server) ReadingRights(context.Context) (api.ReadingRights, error) {
	return s.Terminal.Issuers, s.issuerDown
}

// begin returns a browser on eid's page.
func (s *server) begin() *sandboxtest.Visitor {
	return sandboxtest.NewVisitor(s.t).Go(s.url + eid.LoginPath + "?ticket=" + string(token.New()))
}

func (s *server) dial(v *sandboxtest.Visitor) *eidclient.Remote {
	return cardtest.Must(eidclient.Dial(v.Text("link"), nil))
}

func (s *server) card() eidclient.Card { return cardtest.Card(s.Describe(s.kind)) }

func (s *server) lastEvent() api.AuditEvent {
	s.t.Helper()
	events := s.audit.Events()
	if len(events) == 0 {
		s.t.Fatal("nothing was audited")
	}
	return events[len(events)-1]
}

// expectRefusal demands that client, audit log and browser all know the reason.
func (s *server) expectRefusal(v *sandboxtest.Visitor, err error, reason pca.Reason) {
	s.t.Helper()
	cardtest.Expect(s.t, err, reason)
	if e := s.lastEvent(); e.Outcome != api.Failure || e.Kind != api.KindIncident || e.Reason != string(reason) {
		s.t.Errorf("%s was audited as %+v", reason, e)
	}
	if v.Go(v.URL.String()).Text("problem") == "" {
		s.t.Errorf("the page does not explain %s", reason)
	}
	if len(s.proofs) > 0 {
		s.t.Errorf("%s gave a proof", reason)
	}
}

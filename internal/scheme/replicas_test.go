package scheme_test

import (
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/audit"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

func historyOf(t testing.TB, s *scheme.Scheme, bsn polymorph.BSN) []api.Use {
	t.Helper()
	dep, err := s.Activation.Direct(t.Context(), api.DirectOrder{BSN: bsn, Recipient: api.HistoryParty.OIN})
	xt.Check(t, err)
	uses, err := s.History.List(t.Context(), api.HistoryQuery{Subject: dep})
	xt.Check(t, err)
	return uses
}

func wantSoundLog(t *testing.T, s *scheme.Scheme) {
	t.Helper()
	h := s.Home("audit")
	if report, err := audit.Verify(t.Context(), h.Store(), h.Vault, audit.Verification{}); err != nil || report.Findings != nil {
		t.Errorf("the audit log: %v, %v", report.Findings, err)
	}
}

// atCardReader brings a visitor to the page that asks for a card.
func atCardReader(t *testing.T, p *sandboxtest.Provider) (*sandboxtest.Visitor, sp.Pending) {
	v := sandboxtest.NewVisitor(t)
	pending := p.Start(v, sp.Request{})
	return v.Submit("door", "card"), pending
}

func TestReplicasOnPostgres(t *testing.T) {
	s, anna := sandboxtest.NewOnPostgres(t), sandbox.Citizens[0]
	p := s.NewProvider(1, saml.V4, receives(api.EncryptedBSN))
	replica := s.NewReplica()
	clients := []*http.Client{p.Client, s.Client(p.Party)}
	replica.Take(clients[1].Transport.(*http.Transport))
	before := len(historyOf(t, s.Scheme, anna.BSN))

	// Every step of a login goes to the other one.
	v := sandboxtest.NewVisitor(t)
	pending := p.Start(v, sp.Request{})
	v.Via(replica).Submit("door", "password").Via(nil).Submit("username", anna.Username, "password", anna.Password)
	login, err := p.Resolve(t.Context(), clients[1], v.Artifact(), pending, s.Now())
	xt.Check(t, err)
	if opened, err := p.Decrypt(login); err != nil || opened.Identity.Identifier() != anna.BSN.Digits() {
		t.Errorf("the provider did not get the BSN: %v", err)
	}

	v, pending = atCardReader(t, p)
	artifact := v.Via(replica).ShowCard(s.Chip(s.Cards(anna)[0]), pca.PIN(anna.PIN)).Artifact()
	var resolved atomic.Int32
	var racers sync.WaitGroup
	for i := range 10 {
		racers.Go(func() {
			if _, err := p.Resolve(t.Context(), clients[i%2], artifact, pending, s.Now()); err == nil {
				resolved.Add(1)
			}
		})
	}
	if racers.Wait(); resolved.Load() != 1 {
		t.Errorf("an artifact was resolved %d times", resolved.Load())
	}
	if logins := len(historyOf(t, replica.Scheme, anna.BSN)) - before; logins != 2 {
		t.Errorf("history has %d logins, want 2", logins)
	}

	// Neither replica alone sees enough wrong passwords to block the account.
	v = sandboxtest.NewVisitor(t)
	p.Start(v, sp.Request{})
	v.Submit("door", "password")
	for _, via := range []*sandboxtest.Replica{replica, nil, replica} {
		v.Via(via).Submit("username", anna.Username, "password", "not-her-password")
	}
	if v.Via(nil).Submit("username", anna.Username, "password", anna.Password); v.Location != nil {
		t.Error("the right password works after three wrong ones")
	}
	wantSoundLog(t, s.Scheme)
	wantSoundLog(t, replica.Scheme)
}

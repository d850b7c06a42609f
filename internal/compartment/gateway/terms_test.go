package gateway_test

import (
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestOnlyThePortalHasFurtherRecipients(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V4, func(p *sandboxtest.Provider) {
		p.EntityID, p.OIN, p.Identifier = "https://portal.test/", api.PortalParty.OIN, api.EncryptedPseudonym
		p.Terms.Also = []api.Order{api.HistoryParty.VP(), api.RegistryParty.VI()}
		_, err := s.Keys.Recognise(t.Context(), api.RegistryParty)
		xt.Check(t, err)
	})
	login, err := p.LogIn(annaAtBasis, sp.Request{})
	xt.Check(t, err)
	var kinds []string
	for _, id := range login.ActingSubject {
		kinds = append(kinds, string(id.Kind))
	}
	equal(t, kinds, string(saml.EncryptedPseudonym), string(saml.EncryptedPseudonym), string(saml.EncryptedIdentity))
	forHistory, err := polymorph.ParseMessage([]byte(login.ActingSubject[1].Value))
	xt.Check(t, err)
	if uses, err := s.History.List(t.Context(), api.HistoryQuery{Subject: forHistory}); err != nil || len(uses) != 1 {
		t.Errorf("history has %d logins under the second identifier: %v", len(uses), err)
	}

	metadata, err := p.Metadata()
	xt.Check(t, err)
	for name, change := range map[string]func(*api.Terms){
		"another provider":      func(terms *api.Terms) { terms.OIN = sandboxtest.OIN(1) },
		"another own party":     func(terms *api.Terms) { terms.OIN = api.FraudParty.OIN },
		"an outside recipient":  func(terms *api.Terms) { terms.Also = []api.Order{api.Party{OIN: sandboxtest.OIN(1)}.VP()} },
		"the portal on the BSN": func(terms *api.Terms) { terms.Identifier = api.EncryptedBSN },
		"the portal's bare OIN": func(terms *api.Terms) { terms.Also = nil },
	} {
		r := api.Registration{Terms: p.Terms, Metadata: metadata, Replace: true}
		change(&r.Terms)
		if _, err := s.Gateway.Vet(t.Context(), r); !errors.Is(err, api.ErrInvalid) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestARiskClassSetsTheLeastLevel(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V4, func(p *sandboxtest.Provider) {
		p.RiskClass = api.Risk0
		p.Terms.Services = []api.Service{{UUID: serviceA, RiskClass: api.RiskI}, {UUID: serviceB, RiskClass: api.RiskII}}
	})
	high := s.NewProvider(2, saml.V3, func(p *sandboxtest.Provider) { p.RiskClass = api.RiskIII })
	wantOutcome(t, "class I", outcome(p.LogIn(annaAtBasis, sp.Request{ServiceUUID: serviceA})), "Success")
	wantOutcome(t, "class II", outcome(p.LogIn(annaAtBasis, sp.Request{ServiceUUID: serviceB})), "Responder/NoAuthnContext")
	wantOutcome(t, "class III", outcome(high.LogIn(annaAtHoog, sp.Request{})), "Success")

	xt.Check(t, sandbox.UsePolicy(s.Dir, string(api.PresetInsurer)))
	p.Client.CloseIdleConnections()
	high.Client.CloseIdleConnections()
	s.Restart()
	wantOutcome(t, "class III at an insurer", outcome(high.LogIn(annaAtHoog, sp.Request{})), "Requester/RequestDenied")
	metadata, err := high.Metadata()
	xt.Check(t, err)
	if _, err := s.Gateway.Vet(t.Context(), api.Registration{Terms: high.Terms, Metadata: metadata, Replace: true}); !errors.Is(err, api.ErrNotAllowed) {
		t.Errorf("registering class III at an insurer: %v", err)
	}
}

package gateway_test

import (
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

func TestStatusCodes(t *testing.T) {
	type play func(*testing.T, *sandboxtest.Provider) *sandboxtest.Visitor
	s := sandboxtest.New(t)
	byHeader := func(header string, r sp.Request) play {
		return func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			v := sandboxtest.NewVisitor(t).As(header)
			p.Start(v, r)
			return v
		}
	}
	endedByMeans := func(ending api.Ending) play {
		return func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			v := sandboxtest.NewVisitor(t)
			p.Start(v, sp.Request{})
			url, err := redeem(t, s, v.Submit("door", "password"), api.Redemption{Ending: ending})
			xt.Check(t, err)
			return v.Go(url)
		}
	}
	switchOff := func(t *testing.T, p *sandboxtest.Provider) {
		xt.Check(t, s.Gateway.Switch(t.Context(), api.ProviderSwitch{EntityID: api.EntityID(p.EntityID), Disabled: true}))
	}
	plain := byHeader(annaAtBasis, sp.Request{})

	n := 0
	for _, c := range []struct {
		name     string
		play     play
		on3, on4 string // empty where the dialect cannot get there
	}{
		{"logged in", plain, "Success Success", "Success Success"},
		{"cancelled", endedByMeans(api.Cancelled), "Success Responder/AuthnFailed", "Success Responder/AuthnFailed"},
		{"failed", endedByMeans(api.Failed), "Success Responder/AuthnFailed", "Success Responder/RequestDenied"},
		{"level too low", byHeader(annaAtBasis, sp.Request{Level: assurance.Midden}),
			"Success Responder/NoAuthnContext", "Success Responder/NoAuthnContext"},
		{"no means of the level", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			v := sandboxtest.NewVisitor(t)
			p.Start(v, sp.Request{Level: assurance.Hoog})
			return v.Submit("no-means", "1")
		}, "Success Responder/NoAuthnContext", "Success Responder/NoAuthnContext"},
		{"no number that it may receive", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			metadata, err := p.Metadata()
			xt.Check(t, err)
			p.Identifier = api.EncryptedPseudonym
			p.Register(metadata)
			return plain(t, p)
		}, "Success Responder/AuthnFailed", "Success Success"},
		{"switched off", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			switchOff(t, p)
			return plain(t, p)
		}, "Success Requester/RequestDenied", "Success Requester/RequestDenied"},
		{"switched off since the login", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			defer switchOff(t, p)
			return plain(t, p)
		}, "Success Requester/RequestDenied", "Success Requester/RequestDenied"},
		{"a replayed request", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			url, _ := p.Request(sp.Request{})
			return sandboxtest.NewVisitor(t).As(annaAtBasis).Go(url).Go(url)
		}, "Success Requester/RequestDenied", "Success Requester/RequestDenied"},
		{"a request replayed after it was forgotten", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			url, _ := p.Request(sp.Request{})
			v := sandboxtest.NewVisitor(t).As(annaAtBasis).Go(url)
			s.Advance(saml.ReplayWindow)
			s.RunJobs("gateway")
			return v.Go(url)
		}, "Success Requester/RequestDenied", "Success Requester/RequestUnsupported"},
		{"resolved too late", func(t *testing.T, p *sandboxtest.Provider) *sandboxtest.Visitor {
			defer s.Advance(15 * time.Minute)
			return plain(t, p)
		}, "Requester/RequestDenied", "Requester/RequestDenied"},
		{"a service outside the catalogue", byHeader(annaAtBasis, sp.Request{ServiceUUID: serviceB}), "", "Success Responder/RequestUnsupported"},
		{"an unknown authentication service", byHeader(annaAtBasis, sp.Request{IDPList: []string{"urn:unknown"}}), "", "Success Requester/NoSupportedIDP"},
		{"our authentication service", byHeader(annaAtBasis, sp.Request{IDPList: []string{"urn:nl-eid-gdi:1.0:AD:99999999000000000002:entities:9000"}}),
			"", "Success Success"},
	} {
		for dialect, want := range map[saml.Dialect]string{saml.V3: c.on3, saml.V4: c.on4} {
			if want == "" {
				continue
			}
			n++
			p := s.NewProvider(n, dialect)
			if got := statusIn(t, resolve(t, s, p, c.play(t, p).Artifact())); got != want {
				t.Errorf("%s on %d.x: got %q, want %q", c.name, dialect, got, want)
			}
		}
	}
}

func TestTheHighestMinimumCounts(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V4, func(p *sandboxtest.Provider) {
		p.Level = assurance.Midden
		p.Terms.Services = []api.Service{{UUID: serviceA}, {UUID: serviceB, Level: assurance.Hoog}}
	})
	for _, c := range []struct {
		request sp.Request
		reached string
		want    string
	}{
		{sp.Request{ServiceUUID: serviceA}, "basis", "Responder/NoAuthnContext"},
		{sp.Request{ServiceUUID: serviceA}, "midden", "Success"},
		{sp.Request{ServiceUUID: serviceA, Level: assurance.Substantieel}, "midden", "Responder/NoAuthnContext"},
		{sp.Request{ServiceUUID: serviceB}, "substantieel", "Responder/NoAuthnContext"},
		{sp.Request{ServiceUUID: serviceB}, "hoog", "Success"},
		{sp.Request{}, "hoog", "Requester/RequestUnsupported"},
	} {
		wantOutcome(t, c.request.ServiceUUID+" at "+c.reached, outcome(p.LogIn("bsn=999990019; level="+c.reached, c.request)), c.want)
	}
}

func TestLevelsOn3x(t *testing.T) {
	s := sandboxtest.New(t)
	c := newDjango(t, s)
	c.SubstantieelAsMidden = true
	c.Register(c.djangoMetadata())
	for _, row := range []struct{ comparison, asked, reached, reported string }{
		{"minimum", "PasswordProtectedTransport", "hoog", "SmartcardPKI"},
		{"maximum", "MobileTwoFactorContract", "basis", ""},
		{"exact", "MobileTwoFactorContract", "hoog", ""},
		{"exact", "MobileTwoFactorContract", "midden", "MobileTwoFactorContract"},
		{"better", "MobileTwoFactorContract", "midden", ""},
		{"minimum", "PasswordProtectedTransport", "substantieel", "MobileTwoFactorContract"},
	} {
		c.children = requestedLevel(row.comparison, row.asked)
		e := c.finish(c.start("bsn=999990019; level=" + row.reached))
		if row.reported == "" {
			equal(t, []string{statusIn(t, e.Reply)}, "Success Responder/NoAuthnContext")
		} else {
			equal(t, e.all("//AuthnContextClassRef"), classes+row.reported)
		}
	}
}

func TestASupplierActsOnlyForItsOwnProviders(t *testing.T) {
	s := sandboxtest.New(t)
	direct := s.NewProvider(3, saml.V4, func(p *sandboxtest.Provider) { p.Terms.Services = []api.Service{{UUID: serviceA}} })
	var own string
	supplier := s.NewProvider(2, saml.V4, func(p *sandboxtest.Provider) {
		own, p.EntityID = p.EntityID, "urn:nl-eid-gdi:1.0:LC:"+sandboxtest.OIN(99).String()+":entities:9000"
		// Its metadata claims a provider that connects by itself.
		p.Clients, p.Keys = []sp.Client{{EntityID: own, Keys: p.Keys}, {EntityID: direct.EntityID, Keys: p.Keys}}, nil
		p.Terms.Services = []api.Service{{UUID: serviceA}}
	})
	wantOutcome(t, "its own", outcome(supplier.LogIn(annaAtBasis, sp.Request{Client: own, ServiceUUID: serviceA})), "Success")
	wantOutcome(t, "another", outcome(supplier.LogIn(annaAtBasis, sp.Request{Client: direct.EntityID, ServiceUUID: serviceA})), "Requester/RequestDenied")
}

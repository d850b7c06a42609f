package gateway_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/soap"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestFiftyResolutionsGiveOneAssertion(t *testing.T) {
	s := sandboxtest.New(t)
	p, v := s.NewProvider(1, saml.V3), sandboxtest.NewVisitor(t).As(annaAtBasis)
	p.Start(v, sp.Request{})
	var assertions, denials atomic.Int32
	var racers sync.WaitGroup
	start := make(chan struct{})
	for range 50 {
		_, envelope, err := p.ArtifactResolve(v.Artifact(), s.Now())
		xt.Check(t, err)
		racers.Go(func() {
			<-start
			body := p.Send(soap.ContentType, envelope).Body
			assertions.Add(int32(bytes.Count(body, []byte("</saml:Assertion>"))))
			denials.Add(int32(bytes.Count(body, []byte("status:RequestDenied"))))
		})
	}
	close(start)
	racers.Wait()
	if assertions.Load() != 1 || denials.Load() != 49 {
		t.Errorf("%d assertions and %d denials", assertions.Load(), denials.Load())
	}
}

func TestAnArtifactIsForItsProviderAlone(t *testing.T) {
	s := sandboxtest.New(t)
	p, other, v := s.NewProvider(1, saml.V3), s.NewProvider(2, saml.V3), sandboxtest.NewVisitor(t).As(annaAtBasis)
	pending := p.Start(v, sp.Request{})

	equal(t, []string{statusIn(t, resolve(t, s, other, v.Artifact()))}, "Requester/RequestDenied")
	for name, c := range map[string]struct {
		change func(*sandboxtest.Provider)
		want   int
	}{
		"without a TLS certificate": {func(p *sandboxtest.Provider) { p.Client = s.Client() }, http.StatusForbidden},
		"with another's":            {func(p *sandboxtest.Provider) { p.Client = other.Client }, http.StatusForbidden},
		"signed by another":         {func(p *sandboxtest.Provider) { p.Signer = other.Signer }, http.StatusNotFound},
		"on the browsers' listener": {func(p *sandboxtest.Provider) {
			idp := *p.IdP
			idp.Resolve, p.IdP = strings.Replace(idp.Resolve, s.BackchannelURL, s.URL, 1), &idp
		}, http.StatusMethodNotAllowed},
	} {
		impostor := *p
		c.change(&impostor)
		if reply := resolve(t, s, &impostor, v.Artifact()); reply.Status != c.want {
			t.Errorf("%s: status %d: %s", name, reply.Status, reply.Body)
		}
	}
	wantOutcome(t, "after all that", outcome(p.Finish(v, pending)), "Success")
}

func TestAnUnverifiedRequestIsNeverRedirected(t *testing.T) {
	s := sandboxtest.New(t)
	c := newDjango(t, s)
	id, signed := c.message("AuthnRequest", c.attributes, c.children, true)
	_, unsigned := c.message("AuthnRequest", c.attributes, c.children, false)
	stranger := *c
	stranger.Provider = new(*c.Provider)
	stranger.EntityID = "https://stranger.test/"
	_, unknown := stranger.message("AuthnRequest", c.attributes, c.children, true)
	signature := signed[strings.Index(signed, "<ds:Signature"):strings.Index(signed, "<samlp:RequestedAuthnContext")]
	wrap := func(outer string) string {
		return xt.Replace(t, outer, "</saml:Issuer>", "</saml:Issuer>"+signature+"<samlp:Extensions>"+signed+"</samlp:Extensions>")
	}
	post := func(document string) *sandboxtest.Visitor {
		return sandboxtest.NewVisitor(t).As(annaAtBasis).Post(c.IdP.Login, url.Values{"SAMLRequest": {base64.StdEncoding.EncodeToString([]byte(document))}})
	}
	get := func(address string) *sandboxtest.Visitor {
		return sandboxtest.NewVisitor(t).As(annaAtBasis).Go(address)
	}
	redirect, _ := c.Request(sp.Request{})

	for name, v := range map[string]*sandboxtest.Visitor{
		"unsigned":                  post(unsigned),
		"an unknown issuer":         post(unknown),
		"altered":                   post(xt.Replace(t, signed, "PasswordProtectedTransport", "Smartcard")),
		"wrapped":                   post(wrap(unsigned)),
		"wrapped under the same ID": post(wrap(xt.Replace(t, unsigned, ` ID="`, ` ID="`+id+`" Was="`))),
		"with a DTD":                post(`<!DOCTYPE r [<!ENTITY a "b">]>` + signed),
		"not XML":                   post("{}"),
		"a deflate bomb":            get(c.IdP.Login + "?SAMLRequest=" + url.QueryEscape(deflate(t, strings.Repeat(" ", 16<<20)+signed))),
		"a RelayState slipped in":   get(redirect + "&RelayState=x"),
		"nothing":                   get(c.IdP.Login),
	} {
		if v.Status != http.StatusNotFound || v.Location != nil || !strings.Contains(v.Main(), "For the developer") {
			t.Errorf("%s: status %d, to %v: %s", name, v.Status, v.Location, v.Main())
		}
	}
	post(signed).Artifact()
}

func TestATicketIsBoundToItsBrowserAndUsedOnce(t *testing.T) {
	s := sandboxtest.New(t)
	p := s.NewProvider(1, saml.V3)
	starter, victim := sandboxtest.NewVisitor(t), sandboxtest.NewVisitor(t)
	p.Start(starter, sp.Request{})
	choice := starter.URL.String()
	passwordPage := starter.Submit("door", "password").URL.String()

	if victim.Go(choice); victim.Status != http.StatusGone {
		t.Errorf("another browser sees the login: status %d", victim.Status)
	}
	// The victim logs in on the starter's ticket. Neither gets an artifact.
	if victim.Go(passwordPage).Submit("username", anna.Username, "password", anna.Password); victim.Status != http.StatusGone {
		t.Errorf("the victim: status %d", victim.Status)
	}
	for _, address := range []string{choice, choice + "/return", choice + "/return?code=guess"} {
		if starter.Go(address); starter.Location != nil || starter.URL.String() != choice {
			t.Errorf("the starter gets from %s to %s", address, starter.Location)
		}
	}
	if starter.Go(passwordPage); starter.Status != http.StatusGone {
		t.Errorf("a used ticket: status %d", starter.Status)
	}

	starter.Go(choice).Submit("door", "password")
	var redeemed atomic.Int32
	var racers sync.WaitGroup
	for range 20 {
		racers.Go(func() {
			if _, err := redeem(t, s, starter, api.Redemption{Ending: api.OtherMeans}); err == nil {
				redeemed.Add(1)
			}
		})
	}
	if racers.Wait(); redeemed.Load() != 1 {
		t.Errorf("redeemed %d times", redeemed.Load())
	}

	starter.Go(choice).Submit("door", "password")
	s.Advance(15 * time.Minute)
	if _, err := redeem(t, s, starter, api.Redemption{Ending: api.Cancelled}); !errors.Is(err, api.ErrNotFound) {
		t.Errorf("an expired ticket: %v", err)
	}
}

func pipOf(t *testing.T, s *sandboxtest.Sandbox, bsn polymorph.BSN) polymorph.PIP {
	signed, err := s.Activation.Activate(t.Context(), api.ActivationOrder{BSN: bsn})
	xt.Check(t, err)
	keys, err := s.Activation.SchemeKeys(t.Context())
	xt.Check(t, err)
	pip, err := keys.VerifyPIP(signed)
	xt.Check(t, err)
	return pip
}

func TestAMeansVouchesOnlyForItself(t *testing.T) {
	s := sandboxtest.New(t)
	v, pip := sandboxtest.NewVisitor(t), pipOf(t, s, anna.BSN)
	s.NewProvider(1, saml.V3).Start(v, sp.Request{})
	v.Submit("door", "password")
	for _, proof := range []api.Proof{
		{PIP: pip, Means: api.MeansPassword, Level: assurance.Hoog},
		{PIP: pip, Means: api.MeansIdentityCard, Level: assurance.Hoog},
		{PIP: pip, Means: api.MeansStandIn, Level: assurance.Basis},
		{Means: api.MeansPassword, Level: assurance.Basis},
	} {
		if _, err := redeem(t, s, v, api.Redemption{Ending: api.Proven, Proof: proof}); !errors.Is(err, api.ErrNotAllowed) {
			t.Errorf("%s at %s: %v", proof.Means, proof.Level, err)
		}
	}
}

func TestNoAnswerWithoutItsRecords(t *testing.T) {
	for _, compartment := range []string{"history", "fraud", "audit"} {
		s := sandboxtest.New(t)
		p, v := s.NewProvider(1, saml.V3), sandboxtest.NewVisitor(t).As(annaAtBasis)
		xt.Check(t, s.Home(compartment).Close())
		if p.Start(v, sp.Request{}); v.Location != nil || v.Status < http.StatusInternalServerError {
			t.Errorf("without %s: status %d, to %v", compartment, v.Status, v.Location)
		}
		var answers int
		xt.Check(t, s.Home("gateway").Store().Row(t.Context(), "SELECT count(*) FROM answers").Scan(&answers))
		if answers != 0 {
			t.Errorf("without %s: an answer waits", compartment)
		}
	}
}

func TestALoginSurvivesARestartAtEachStep(t *testing.T) {
	s := sandboxtest.New(t)
	p, v := s.NewProvider(1, saml.V3), sandboxtest.NewVisitor(t)
	restart := func() {
		v.Disconnect()
		p.Client.CloseIdleConnections()
		s.Restart()
	}
	pending := p.Start(v, sp.Request{})
	restart()
	v.Submit("door", "password")
	restart()
	v.Submit("username", anna.Username, "password", anna.Password)
	restart()
	wantOutcome(t, "after three restarts", outcome(p.Finish(v, pending)), "Success")
}

func TestTwoLoginsInOneBrowserKeepApart(t *testing.T) {
	s := sandboxtest.New(t)
	first, second := s.NewProvider(1, saml.V3), s.NewProvider(2, saml.V4)
	tab1 := sandboxtest.NewVisitor(t)
	pending1 := first.Start(tab1, sp.Request{})
	tab2 := new(*tab1)
	pending2 := second.Start(tab2, sp.Request{ForceAuthn: true})
	wantOutcome(t, "first tab", outcome(first.Finish(tab1.LogIn(anna), pending1)), "Success")
	wantOutcome(t, "second tab", outcome(second.Finish(tab2.Submit("cancel", "1"), pending2)), "Responder/AuthnFailed")
}

package gateway_test

import (
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	coreos "github.com/coreos/go-oidc/v3/oidc"

	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/chromium"
)

func answeredByRedirect(p *sandboxtest.Provider) {
	p.Logout = append(p.Logout, saml.Endpoint{Binding: saml.BindingRedirect, Location: "https://provider.test/slo"})
}

// A listener is a provider on 3.x with a SOAP logout service behind mutual TLS.
type listener struct {
	*sandboxtest.Provider
	heard  chan *saml.LogoutRequest
	status saml.Status
}

func newListener(t *testing.T, s *sandboxtest.Sandbox, n int, status saml.Status) *listener {
	l := &listener{heard: make(chan *saml.LogoutRequest, 10), status: status}
	credential, err := pki.SelfSigned(pki.Subject{Name: "logout", Hosts: []string{"127.0.0.1"}, From: s.Now(), Lifetime: time.Hour})
	xt.Check(t, err)
	server := httptest.NewUnstartedServer(nil)
	address := "https://" + server.Listener.Addr().String()
	l.Provider = s.NewProvider(n, saml.V3, inTown, answeredByRedirect, func(p *sandboxtest.Provider) {
		p.Logout = append(p.Logout, saml.Endpoint{Binding: saml.BindingSOAP, Location: address})
		p.Provider.Also = []xmlsec.Certificate{{KeyName: "tls", X509: credential.Certificate}}
	})
	server.TLS = &tls.Config{Certificates: []tls.Certificate{credential.TLS()}, ClientAuth: tls.RequireAnyClientCert}
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		expectation := l.IdP.Expect(s.Now(), address)
		body, _ := io.ReadAll(r.Body)
		m, err := saml.ReadSOAP(body)
		var request *saml.LogoutRequest
		if err == nil {
			request, err = m.LogoutRequest(expectation)
		}
		if err != nil || !r.TLS.PeerCertificates[0].Equal(expectation.Certificates[0].X509) {
			t.Errorf("a LogoutRequest that is not the gateway's: %v", err)
			return
		}
		l.heard <- request
		envelope, _ := l.LogoutResponse("", request.ID, l.status, s.Now()).SOAP()
		_, _ = w.Write(envelope)
	})
	server.StartTLS()
	t.Cleanup(server.Close)
	return l
}

// askLogout returns a function that reads the status of the answer.
func askLogout(t *testing.T, s *sandboxtest.Sandbox, v *sandboxtest.Visitor, p *sandboxtest.Provider, name saml.NameID) (status func() string) {
	draft := p.LogoutRequest(p.Dialect, p.IdP.Logout, name, "", s.Now())
	form, err := draft.POST("relay")
	xt.Check(t, err)
	v.Post(form.Action, form.Fields)
	return func() string {
		t.Helper()
		if v.Location == nil {
			t.Fatalf("no answer, but: %s", v.Main())
		}
		m, err := saml.ReadRedirect(v.Location.RawQuery)
		xt.Check(t, err)
		response, err := m.LogoutResponse(draft.ID, p.IdP.Expect(s.Now(), "https://provider.test/slo"))
		xt.Check(t, err)
		equal(t, []string{m.RelayState()}, "relay")
		return response.Status.String()
	}
}

func isSignedOn(v *sandboxtest.Visitor, p *sandboxtest.Provider) bool {
	p.Start(v, sp.Request{})
	return v.Location != nil
}

func TestLogout(t *testing.T) {
	s := sandboxtest.New(t)
	first, deaf := s.NewProvider(1, saml.V3, inTown, answeredByRedirect), s.NewProvider(2, saml.V4, inTown, answeredByRedirect)
	good, failing := newListener(t, s, 3, saml.StatusSuccess), newListener(t, s, 4, saml.StatusLogoutDeclined)
	session := func(t *testing.T, others ...*sandboxtest.Provider) (v *sandboxtest.Visitor, last *sp.Login) {
		v = sandboxtest.NewVisitor(t)
		last = signOn(t, v, first, annaAtBasis)
		for _, p := range others {
			last = signOn(t, v, p, "")
		}
		return v, last
	}
	expect := func(t *testing.T, v *sandboxtest.Visitor, status func() string, want string, signedOn bool) {
		t.Helper()
		wantOutcome(t, "status", status(), want)
		if isSignedOn(v, first) != signedOn || len(good.heard) > 0 {
			t.Errorf("signed on is not %t, or a provider was told once too often", signedOn)
		}
	}

	t.Run("alone, without a question", func(t *testing.T) {
		v, login := session(t)
		expect(t, v, askLogout(t, s, v, first, login.NameID), "Success", false)
		// With the row, a copy of the cookie would still work.
		if left, err := store.Column[int](s.Home("gateway").Store().Row(t.Context(), "SELECT count(*) FROM sessions")); err != nil || left != 0 {
			t.Errorf("%d sessions are left: %v", left, err)
		}
	})
	t.Run("with others, who are told if they can be", func(t *testing.T) {
		v, login := session(t, deaf, good.Provider)
		status := askLogout(t, s, v, first, login.NameID)
		equal(t, []string{v.Text("told"), v.Text("untold")}, "Testdienst 3", "Testdienst 2")
		v.Submit("decision", "leave")
		if len(good.heard) != 1 {
			t.Fatal("the provider was not told")
		}
		heard := <-good.heard
		equal(t, []string{string(heard.NameID), heard.SessionIndex}, "s00000000:999990019", login.SessionIndex)
		expect(t, v, status, "Success", false)
	})
	t.Run("when a provider fails", func(t *testing.T) {
		v, login := session(t, failing.Provider)
		status := askLogout(t, s, v, first, login.NameID)
		expect(t, v.Submit("decision", "leave"), status, "Responder/PartialLogout", false)
	})
	t.Run("declined", func(t *testing.T) {
		v, login := session(t, good.Provider)
		status := askLogout(t, s, v, first, login.NameID)
		expect(t, v.Submit("decision", "stay"), status, "Responder/RequestDenied", true)
	})
	t.Run("by a provider that has not joined", func(t *testing.T) {
		v, login := session(t)
		expect(t, v, askLogout(t, s, v, good.Provider, login.NameID), "Success", true)
	})
	t.Run("on 4.x, by the transient NameID", func(t *testing.T) {
		v, login := session(t, deaf)
		expect(t, v, askLogout(t, s, v, deaf, "_another"), "Success", true)
		expect(t, v, askLogout(t, s, v, deaf, login.NameID), "Success", false)
	})
	t.Run("after the same person logged in again", func(t *testing.T) {
		v, login := session(t, good.Provider)
		signOn(t, v, first, annaAtHoog)
		askLogout(t, s, v, first, login.NameID)
		equal(t, []string{v.Text("told")}, "Testdienst 3")
	})
	t.Run("after someone else did", func(t *testing.T) {
		v, _ := session(t, good.Provider)
		expect(t, v, askLogout(t, s, v, first, signOn(t, v, first, "bsn=063138219").NameID), "Success", false)
	})
}

func TestOpenIDConnectLogout(t *testing.T) {
	s, v := sandboxtest.New(t), sandboxtest.NewVisitor(t)
	ctx, op := discover(t, s)
	heard := make(chan string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { heard <- r.PostFormValue("logout_token") }))
	defer server.Close()
	const back = "https://provider.test/out"
	c := s.NewOIDCClient(1, clientInTown, declares("post_logout_redirect_uris", []string{back}))
	other := s.NewOIDCClient(2, clientInTown, declares("backchannel_logout_uri", server.URL))
	p := s.NewProvider(3, saml.V3, inTown)
	logOut := func(query url.Values) { v.Go(s.Manifest.OIDCIssuer + "/logout?" + query.Encode()) }

	signOn(t, v, p, annaAtBasis)
	tokens, others := c.LogIn(v), other.LogIn(v)
	for name, query := range map[string]url.Values{
		"no client":               {},
		"an unregistered address": {"id_token_hint": {tokens.IDToken}, "post_logout_redirect_uri": {back + "/"}},
		"an access token as hint": {"id_token_hint": {tokens.AccessToken}},
		"a hint of its own make":  {"id_token_hint": {c.Assertion()}},
		"another client's hint":   {"id_token_hint": {others.IDToken}, "client_id": {c.ID}},
	} {
		if logOut(query); v.Status != http.StatusBadRequest {
			t.Errorf("%s: status %d", name, v.Status)
		}
	}

	logOut(url.Values{"id_token_hint": {tokens.IDToken}, "post_logout_redirect_uri": {back}, "state": {"x"}})
	equal(t, []string{v.Submit("decision", "leave").Location.String()}, back+"?state=x")
	notice, err := op.Verifier(&coreos.Config{ClientID: other.ID}).VerifyLogout(ctx, <-heard)
	xt.Check(t, err)
	if notice.SessionID != others.Claim("sid") || isSignedOn(v, p) {
		t.Error("the logout token names another session, or the session lives on")
	}

	c.LogIn(v.As(annaAtBasis))
	logOut(url.Values{"client_id": {c.ID}})
	equal(t, []string{v.Title()}, "Do you want to log out? · Sluier")
}

func TestSessionPagesInChromium(t *testing.T) {
	for _, setup := range chromium.Both {
		t.Run(setup.Language, func(t *testing.T) {
			b, s := chromium.Open(t, setup), sandboxtest.New(t)
			site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, s.URL, http.StatusSeeOther) }))
			defer site.Close()
			atSite := func(c *sandboxtest.OIDCClient) {
				c.RedirectURI, c.Document["redirect_uris"] = site.URL, []string{site.URL}
			}
			first := s.NewOIDCClient(1, clientInTown, atSite, declares("backchannel_logout_uri", site.URL))
			second := s.NewOIDCClient(2, clientInTown, atSite, func(c *sandboxtest.OIDCClient) { c.SSOConfirm = true })

			address, _ := first.Request()
			b.Go(address)
			b.Go(b.URL() + "?again#outcome-note") // which unfolds the failures
			b.Click("[value=password]")
			b.Type("#username", sandbox.Citizens[1].Username)
			b.Type("#password", sandbox.Citizens[1].Password)
			b.Press("\r")

			address, _ = second.Request()
			b.Go(address)
			equal(t, []string{b.Text("#joined")}, "Testdienst 1")
			b.Click("[name=go-on]")

			b.Go(s.Manifest.OIDCIssuer + "/logout?client_id=" + second.ID)
			equal(t, []string{b.Text("#told")}, "Testdienst 1")
			b.Click("[value=leave]")
			// The first provider answers its logout token with a redirect.
			equal(t, []string{b.Text("h1")}, map[string]string{"nl": "U bent misschien nog ergens ingelogd", "en": "You may still be logged in somewhere"}[setup.Language])
		})
	}
}

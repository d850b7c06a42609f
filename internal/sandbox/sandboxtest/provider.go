package sandboxtest

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/polymorph"
)

// A Provider is a SAML service provider that is registered in a sandbox. Its
// assertion consumer service does not exist: a [Visitor] stops just before it.
type Provider struct {
	sp.Provider
	api.Terms
	MetadataURL string // the identity provider's
	Party       xmlsectest.Party
	Client      *http.Client // with its TLS certificate
	KeyFiles    api.Secret
	Ring        *polymorph.KeyRing

	t       testing.TB
	sandbox *Sandbox
}

// OIN returns the number of test provider n.
func OIN(n int) polymorph.OIN { return polymorph.MustParseOIN(fmt.Sprintf("000000990%08d000", n)) }

// NewProvider registers provider number n, at Basis and on the legacy BSN
// unless adjust changes that. Odd and even numbers have different keys.
func (s *Sandbox) NewProvider(n int, dialect saml.Dialect, adjust ...func(*Provider)) *Provider {
	s.t.Helper()
	party := xmlsectest.NewParty(s.t, fmt.Sprint("provider ", n%2))
	p := &Provider{
		Terms: api.Terms{OIN: OIN(n), Name: fmt.Sprint("Testdienst ", n), Identifier: api.LegacyBSN, Level: assurance.Basis},
		Provider: sp.Provider{
			Sender:  saml.Sender{EntityID: saml.Entity{Role: saml.RoleDV, OIN: OIN(n).String(), Index: "9000"}.String(), Signer: party.Signer},
			Dialect: dialect,
			ACS:     fmt.Sprintf("https://provider%d.test/acs", n),
			Keys:    []sp.Key{{Certificate: party.Certificate(), Private: party.Key}},
		},
		MetadataURL: map[saml.Dialect]string{saml.V3: s.Manifest.SAML3Metadata, saml.V4: s.Manifest.SAML4Metadata}[dialect],
		Party:       party, Client: s.Client(party), t: s.t, sandbox: s,
	}
	for _, change := range adjust {
		change(p)
	}
	metadata, err := p.Metadata()
	xmlsectest.Check(s.t, err)
	p.Register(metadata)
	connected, err := (&sp.Connection{Provider: p.Provider, MetadataURL: p.MetadataURL, Client: p.Client}).Connect(s.t.Context(), s.Now())
	xmlsectest.Check(s.t, err)
	p.IdP = connected.IdP
	return p
}

// Client returns a client for the back channel, with the party's certificate if one is given.
func (s *Sandbox) Client(parties ...xmlsectest.Party) *http.Client {
	var own []pki.Credential
	for _, party := range parties {
		own = append(own, pki.Credential{Certificate: party.Certificate().X509, Key: party.Key})
	}
	client := pki.Client(s.Authority.Certificate, own...)
	s.t.Cleanup(client.CloseIdleConnections)
	return client
}

// Register registers the provider's present terms, with this metadata.
func (p *Provider) Register(metadata []byte) {
	p.t.Helper()
	registration := api.Registration{Terms: p.Terms, Metadata: metadata, Replace: true}
	if api.IsOwn(p.OIN) { // as the portal does: the office may not
		_, err := p.sandbox.Keys.Recognise(p.t.Context(), api.PortalParty)
		xmlsectest.Check(p.t, err)
		_, err = p.sandbox.Gateway.Register(p.t.Context(), registration)
		xmlsectest.Check(p.t, err)
		return
	}
	_, err := p.sandbox.AddProvider(p.t.Context(), registration, func(files api.Secret) (err error) {
		p.KeyFiles = files
		p.Ring, err = polymorph.ParseKeyRing(files)
		return err
	})
	xmlsectest.Check(p.t, err)
}

// Request returns the URL of a new request, for at least Basis.
func (p *Provider) Request(r sp.Request) (string, sp.Pending) {
	p.t.Helper()
	r.Level = max(r.Level, assurance.Basis)
	draft, pending := p.AuthnRequest(r, p.sandbox.Now())
	url, err := draft.Redirect("")
	xmlsectest.Check(p.t, err)
	return url, pending
}

// Start sends a visitor to the gateway.
func (p *Provider) Start(v *Visitor, r sp.Request) sp.Pending {
	p.t.Helper()
	url, pending := p.Request(r)
	v.Go(url)
	return pending
}

// Finish fetches the answer that a visitor has come back with.
func (p *Provider) Finish(v *Visitor, pending sp.Pending) (*sp.Login, error) {
	p.t.Helper()
	return p.Resolve(p.t.Context(), p.Client, v.Artifact(), pending, p.sandbox.Now())
}

// LogIn is a whole login by the sandbox's header.
func (p *Provider) LogIn(header string, r sp.Request) (*sp.Login, error) {
	p.t.Helper()
	v := NewVisitor(p.t).As(header)
	return p.Finish(v, p.Start(v, r))
}

// Decrypt opens the VI or VP of a login with the provider's keys.
func (p *Provider) Decrypt(login *sp.Login) (polymorph.Decrypted, error) {
	message, err := polymorph.ParseMessage([]byte(login.ActingSubject[0].Value))
	if err != nil {
		return polymorph.Decrypted{}, err
	}
	return p.Ring.Decrypt(message)
}

// A Reply is what came back on the back channel.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Send posts an envelope to the artifact resolution service.
func (p *Provider) Send(contentType string, envelope []byte) Reply {
	p.t.Helper()
	response, err := p.Client.Post(p.IdP.Resolve, contentType, bytes.NewReader(envelope))
	if err != nil {
		p.t.Error(err) // not Fatal: tests send from many goroutines
		return Reply{}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		p.t.Error(err)
	}
	return Reply{response.StatusCode, response.Header, body}
}

// Artifact returns the artifact that the visitor is bringing to a provider.
func (v *Visitor) Artifact() string {
	v.t.Helper()
	if v.Location == nil || !v.Location.Query().Has("SAMLart") {
		v.t.Fatalf("no artifact, but status %d: %s", v.Status, v.Main())
	}
	return v.Location.Query().Get("SAMLart")
}

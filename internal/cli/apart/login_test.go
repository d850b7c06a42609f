//go:build linux

package apart

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/book"
	"github.com/sluier-eid/sluier/internal/compartment/gateway"
	"github.com/sluier-eid/sluier/internal/compartment/registry"
	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/platform/pages"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/internal/scheme"
)

// A citizen has a password, or else a card.
type citizen struct {
	sandbox.Citizen
	card api.CardID
	chip *card.Card
}

func (c *cluster) register(t *testing.T, who sandbox.Citizen) {
	row := fmt.Sprintf("BSN;name;birth date;street;house number;postcode;town\n%s;%s;%s;Proefweg;%d;%s;Nergens\n", who.BSN.Digits(), who.Name, who.Born, who.HouseNumber, who.Postcode)
	_, err := c.Registry.Import(t.Context(), registry.Import{File: strings.NewReader(row)})
	xt.Check(t, err)
}

func (c *cluster) enrol(t *testing.T, who sandbox.Citizen, withCard bool) citizen {
	ctx := t.Context()
	c.register(t, who)
	if !withCard {
		var err error
		e := book.Enrolment{Credentials: book.Credentials{Username: who.Username, Password: api.Password(who.Password)}}
		e.PIP, err = c.Activation.Activate(ctx, api.ActivationOrder{BSN: who.BSN})
		xt.Check(t, err)
		_, err = c.Accounts.Enrol(ctx, e)
		xt.Check(t, err)
		return citizen{Citizen: who}
	}
	dir := t.TempDir()
	cards, err := wallet.Open(wallet.Config{Dir: dir, Site: new(pages.Site), Log: c.Log, Issuer: c.Issuer})
	xt.Check(t, err)
	xt.Check(t, cards.Prepare(ctx, wallet.Holder{BSN: who.BSN, Name: who.Name, Born: who.Born, PIN: pca.PIN(who.PIN)}, api.MeansLicence, api.Active))
	xt.Check(t, c.Home("issuer").RunOnce(ctx))
	held, err := c.Issuer.CardsOf(ctx, who.BSN)
	xt.Check(t, err)
	chip, err := card.Open(wallet.File(dir, held[0]), rand.Reader)
	xt.Check(t, err)
	t.Cleanup(func() { chip.Close() })
	return citizen{who, held[0].ID, chip}
}

func (c *cluster) authority(t *testing.T) *x509.Certificate {
	text, err := os.ReadFile(filepath.Join(c.Dir, scheme.AuthorityFile))
	xt.Check(t, err)
	block, _ := pem.Decode(text)
	authority, err := x509.ParseCertificate(block.Bytes)
	xt.Check(t, err)
	return authority
}

// A provider has a back channel to each gateway.
type provider struct {
	sp.Provider
	channels []*http.Client
	pages    http.Transport
}

// addProvider registers it on the office's machine, which has neither keys nor the gateway.
func (c *cluster) addProvider(t *testing.T) *provider {
	party, oin, dir := xt.NewParty(t, "provider"), sandboxtest.OIN(1).String(), t.TempDir()
	p := &provider{Provider: sp.Provider{
		Sender:  saml.Sender{EntityID: saml.Entity{Role: saml.RoleDV, OIN: oin, Index: "9000"}.String(), Signer: party.Signer},
		Dialect: saml.V3, ACS: "https://provider.test/acs", Keys: []sp.Key{{Certificate: party.Certificate(), Private: party.Key}},
	}}
	metadata, err := p.Metadata()
	xt.Check(t, err)
	xt.Check(t, os.WriteFile(filepath.Join(dir, "sp.xml"), metadata, 0o600))
	run(t, "provider", "add", "--dir", c.machines["office"].dir, "--oin", oin, "--name", "Testdienst",
		"--metadata", filepath.Join(dir, "sp.xml"), "--out", filepath.Join(dir, "keys"))
	for _, name := range []string{"gateway", secondGateway} {
		client := pki.Client(c.authority(t), pki.Credential{Certificate: party.Certificate().X509, Key: party.Key})
		client.Transport.(*http.Transport).DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, c.machines[name].settings.Backchannel.Listen)
		}
		p.channels = append(p.channels, client)
	}
	connection := sp.Connection{Provider: p.Provider, MetadataURL: c.BackchannelURL + gateway.SAML3Path + "/metadata", Client: p.channels[0]}
	connected, err := connection.Connect(t.Context(), time.Now())
	xt.Check(t, err)
	p.IdP = connected.IdP
	return p
}

// An attempt is a login as far as it came. Its browser has a name of its own, which the audit log keeps.
type attempt struct {
	browser  string
	page     *browser.Page
	artifact string
	pending  sp.Pending
}

func (p *provider) request() (address string, pending sp.Pending, err error) {
	draft, pending := p.AuthnRequest(sp.Request{Level: assurance.Basis}, time.Now())
	address, err = draft.Redirect("")
	return address, pending, err
}

// visit takes a citizen through the pages, up to the provider's door.
func (p *provider) visit(ctx context.Context, who citizen) (a attempt, err error) {
	b := browser.New(&p.pages)
	a.browser = "browser " + rand.Text()
	b.Header.Set("User-Agent", a.browser)
	b.Header.Set("Accept-Language", "en")
	b.StopAt = func(next *url.URL) bool { return next.Hostname() != "127.0.0.1" }
	address, pending, err := p.request()
	if err != nil {
		return a, err
	}
	page, err := b.Get(ctx, address)
	if err == nil && who.chip == nil {
		if page, err = b.Submit(ctx, page, url.Values{"door": {"password"}}); err == nil {
			page, err = b.Submit(ctx, page, url.Values{"username": {who.Username}, "password": {who.Password}})
		}
	} else if err == nil {
		page, err = p.showCard(ctx, b, page, who)
	}
	if err != nil {
		return a, err
	}
	if a.page = page; page.Location == nil {
		return a, fmt.Errorf("status %d at %q: %.200s", page.Status, page.Title(), page.Main())
	}
	a.artifact, a.pending = page.Location.Query().Get("SAMLart"), pending
	return a, nil
}

func (p *provider) showCard(ctx context.Context, b *browser.Browser, choice *browser.Page, who citizen) (*browser.Page, error) {
	page, err := b.Submit(ctx, choice, url.Values{"door": {"card"}})
	if err != nil {
		return nil, err
	}
	server, err := eidclient.Dial(page.Text("link"), &p.pages)
	if err != nil {
		return nil, err
	}
	if err := (eidclient.Client{Card: who.chip}).Login(ctx, server, pca.PIN(who.PIN)); err != nil {
		return nil, err
	}
	return b.Get(ctx, server.Receipt())
}

// resolve asks both gateways at once, and returns the logins that they give.
func (p *provider) resolve(ctx context.Context, a attempt) (logins []*sp.Login, err error) {
	var mu sync.Mutex
	var both sync.WaitGroup
	for _, channel := range p.channels {
		both.Go(func() {
			login, failed := p.Resolve(ctx, channel, a.artifact, a.pending, time.Now())
			mu.Lock()
			defer mu.Unlock()
			if err = errors.Join(err, failed); failed == nil {
				logins = append(logins, login)
			}
		})
	}
	both.Wait()
	return logins, err
}

func (p *provider) wantLogin(t *testing.T, who citizen, level assurance.Level) {
	t.Helper()
	a, err := p.visit(t.Context(), who)
	xt.Check(t, err)
	logins, err := p.resolve(t.Context(), a)
	if len(logins) != 1 || logins[0].Level != level || !strings.HasSuffix(string(logins[0].NameID), who.BSN.Digits()) {
		t.Fatalf("%d logins of %s: %v", len(logins), who.Name, err)
	}
}

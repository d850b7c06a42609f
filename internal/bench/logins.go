package bench

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os/exec"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/device/browser"
	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/platform/pki"
	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/polymorph"
)

const providerOIN = "00000099000000999000"

// Logins measures whole logins on a scheme of its own, on loopback. This
// process plays the browser, the card and the provider.
type Logins struct {
	server  *exec.Cmd
	profile string

	start     func() error
	to        io.WriteCloser
	from      *json.Decoder
	provider  sp.Connection
	transport http.Transport
	chips     map[polymorph.BSN]*card.Card
}

// NewLogins takes a command that runs [ServeLogins], which it starts at the
// first login. The server writes a CPU profile to the named file, if any.
func NewLogins(server *exec.Cmd, profile string) *Logins {
	l := &Logins{server: server, profile: profile, transport: http.Transport{MaxIdleConnsPerHost: crowd}}
	l.start = sync.OnceValue(l.open)
	return l
}

// Cases are logins by SAML 4.x with the legacy BSN, which asks most of the server.
func (l *Logins) Cases() []Case {
	return []Case{
		l.together(1, api.DoorPassword, "login-password", "serve a SAML login through the pages, password hash aside"),
		l.together(crowd, api.DoorPassword, "login-password-load", "the same, twelve citizens at once"),
		l.together(1, api.DoorCard, "login-card", "serve a SAML login with a card"),
		l.together(crowd, api.DoorCard, "login-card-load", "the same, twelve citizens at once"),
	}
}

func (l *Logins) together(n int, door api.DoorName, name, work string) Case {
	return Case{Name: name, Work: work, Items: n, Usage: l.usage, Call: func(ctx context.Context) error {
		var group errgroup.Group
		for _, c := range sandbox.Citizens[:n] {
			group.Go(func() error { return l.logIn(ctx, c, door) })
		}
		return group.Wait()
	}}
}

func (l *Logins) open() error {
	credential, err := pki.SelfSigned(pki.Subject{Name: "sluier bench", From: time.Now(), Lifetime: 365 * 24 * time.Hour})
	if err != nil {
		return err
	}
	signer, err := xmlsec.NewSigner(credential.Key, credential.Certificate)
	if err != nil {
		return err
	}
	l.provider.Provider = sp.Provider{
		Sender:  saml.Sender{EntityID: saml.Entity{Role: saml.RoleDV, OIN: providerOIN, Index: "9000"}.String(), Signer: signer},
		Dialect: saml.V4, ACS: "https://provider.test/acs",
		Keys: []sp.Key{{Certificate: signer.Certificate(), Private: credential.Key.(crypto.Decrypter)}},
	}
	metadata, err := l.provider.Provider.Metadata()
	if err != nil {
		return err
	}
	v, err := l.launch(setup{Profile: l.profile, Provider: api.Registration{Metadata: metadata, Terms: api.Terms{
		OIN: polymorph.MustParseOIN(providerOIN), Name: "Bench", Identifier: api.LegacyBSN, Level: assurance.Basis,
	}}})
	if err != nil {
		return fmt.Errorf("start the server: %w", err)
	}
	authority, err := x509.ParseCertificate(v.Authority)
	if err != nil {
		return err
	}
	l.provider.Client, l.provider.MetadataURL = pki.Client(authority, credential), v.Manifest.SAML4Metadata
	l.chips = map[polymorph.BSN]*card.Card{}
	for bsn, file := range v.CardFiles {
		chip, err := card.Open(file, rand.Reader)
		if err != nil {
			return err
		}
		l.chips[bsn] = chip
	}
	return nil
}

func (l *Logins) launch(s setup) (v venue, err error) {
	to, err := l.server.StdinPipe()
	if err != nil {
		return v, err
	}
	from, err := l.server.StdoutPipe()
	if err != nil {
		return v, err
	}
	if err := l.server.Start(); err != nil {
		return v, err
	}
	l.to, l.from = to, json.NewDecoder(from)
	if err := json.NewEncoder(to).Encode(s); err != nil {
		return v, err
	}
	err = l.from.Decode(&v)
	return v, err
}

func (l *Logins) usage() (u Usage, err error) {
	if _, err = io.WriteString(l.to, "\n"); err == nil {
		err = l.from.Decode(&u)
	}
	return u, err
}

// Close stops the server, if it was started.
func (l *Logins) Close() error {
	if l.to == nil {
		return nil
	}
	var err error
	for _, chip := range l.chips {
		err = errors.Join(err, chip.Close())
	}
	return errors.Join(err, l.to.Close(), l.server.Wait())
}

func (l *Logins) logIn(ctx context.Context, c sandbox.Citizen, door api.DoorName) error {
	if err := l.start(); err != nil {
		return err
	}
	provider, err := l.provider.Connect(ctx, time.Now())
	if err != nil {
		return err
	}
	draft, pending := provider.AuthnRequest(sp.Request{Level: assurance.Basis}, time.Now())
	address, err := draft.Redirect("")
	if err != nil {
		return err
	}
	artifact, err := l.browse(ctx, address, c, door)
	if err != nil {
		return err
	}
	login, err := provider.Resolve(ctx, l.provider.Client, artifact, pending, time.Now())
	if err == nil && string(login.ActingSubject[0].Value) != c.BSN.Digits() {
		return errors.New("the provider got someone else")
	}
	return err
}

func (l *Logins) browse(ctx context.Context, address string, c sandbox.Citizen, door api.DoorName) (artifact string, err error) {
	b := browser.New(&l.transport)
	b.StopAt = func(next *url.URL) bool { return next.Query().Has("SAMLart") }
	page, err := b.Get(ctx, address)
	if err != nil {
		return "", err
	}
	if page, err = b.Submit(ctx, page, url.Values{"door": {string(door)}}); err != nil {
		return "", err
	}
	if door == api.DoorCard {
		page, err = l.showCard(ctx, b, page, c)
	} else {
		page, err = b.Submit(ctx, page, url.Values{"username": {c.Username}, "password": {c.Password}})
	}
	if err != nil {
		return "", err
	}
	if page.Location == nil {
		return "", fmt.Errorf("the login ended on the page %q, with status %d", page.Title(), page.Status)
	}
	return page.Location.Query().Get("SAMLart"), nil
}

func (l *Logins) showCard(ctx context.Context, b *browser.Browser, page *browser.Page, c sandbox.Citizen) (*browser.Page, error) {
	server, err := eidclient.Dial(page.Text("link"), &l.transport)
	if err != nil {
		return nil, err
	}
	if err := (eidclient.Client{Card: l.chips[c.BSN]}).Login(ctx, server, pca.PIN(c.PIN)); err != nil {
		return nil, err
	}
	return b.Get(ctx, server.Receipt())
}

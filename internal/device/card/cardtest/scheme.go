// Package cardtest is a small scheme for tests: issuers, certificates, cards and
// servers that belong together, all in memory.
package cardtest

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/polymorph"
)

// What every card of the scheme holds.
const (
	BSN         = "999990019"
	PIN pca.PIN = "13579"
	PUK pca.PUK = "24680246"
)

// Scheme is one CVCA, an issuer for each type of card, and their servers.
type Scheme struct {
	Now      time.Time // the servers' clock
	CVCA     *cvc.Hierarchy
	Signers  map[pca.DocumentType]*passive.Hierarchy
	Terminal *terminal.Terminal
	Checker  *doccheck.Checker

	t         testing.TB
	authority *polymorph.Authority
	pip       polymorph.PIP
}

var party = polymorph.Party{OIN: polymorph.MustParseOIN("00000009900000000002"), KeySetVersion: 1}

// Must returns the value, for a call that cannot fail in a sound test.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Each runs a test for each type of card, in a scheme of its own.
func Each(t *testing.T, test func(*testing.T, *Scheme, pca.DocumentType)) {
	for name, kind := range map[string]pca.DocumentType{"licence": pca.Licence, "identity card": pca.IdentityCard} {
		t.Run(name, func(t *testing.T) { test(t, New(t), kind) })
	}
}

// New makes a scheme.
func New(t testing.TB) *Scheme {
	s := &Scheme{t: t, Now: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), Signers: map[pca.DocumentType]*passive.Hierarchy{}}
	s.authority = Must(polymorph.GenerateAuthority(rand.Reader, 1))
	activator := Must(polymorph.NewActivator(Must(s.authority.ActivationKeys(party.OIN)), Must(polymorph.GenerateActivationSecrets(rand.Reader))))
	order := polymorph.Activation{Kind: polymorph.KindPIP, Identity: Must(polymorph.ParseBSN(BSN)).Identity(), Recipient: party}
	s.pip = Must(activator.SchemeKeys().VerifyPIP(Must(activator.Activate(rand.Reader, order, polymorph.Audit{Time: s.Now}))))

	now := func() time.Time { return s.Now }
	s.CVCA = Must(cvc.NewHierarchy(rand.Reader, "NLTEST", s.Now))
	s.Terminal = &terminal.Terminal{Issuers: map[pca.DocumentType]terminal.Issuer{}, SchemeKeys: activator.SchemeKeys(), Now: now}
	s.Checker = &doccheck.Checker{Issuers: map[pca.DocumentType]passive.Trust{}, Now: now}
	for _, kind := range []pca.DocumentType{pca.Licence, pca.IdentityCard} {
		s.Signers[kind] = Must(passive.NewHierarchy(rand.Reader, "Test issuer of "+string(kind), s.Now))
	}
	s.Publish(Must(s.CVCA.IssueCredential(rand.Reader, cvc.PIP, s.Now)))
	return s
}

// Publish gives the servers these credentials and the issuers' current trust.
func (s *Scheme) Publish(credentials ...cvc.Credential) {
	for kind, signer := range s.Signers {
		s.Terminal.Issuers[kind] = terminal.Issuer{Trust: signer.Trust, Credentials: credentials}
		s.Checker.Issuers[kind] = signer.Trust
	}
}

// Document returns the register's entry for the card of this type.
func Document(kind pca.DocumentType) mrtd.Document {
	if kind == pca.Licence {
		return mrtd.Document{Type: kind, Number: "5094962111", Line: "D1NLD15094962111659VW87Z78NB84"}
	}
	return mrtd.Document{Type: kind, Number: "SPECI2014", Birth: "650310", Expiry: "360301"}
}

// Describe returns a card whose holder has already chosen [PIN].
func (s *Scheme) Describe(kind pca.DocumentType) perso.Description {
	batch := Must(perso.NewBatch(rand.Reader, kind, s.Signers[kind], 1))
	d := Must(batch.Describe(rand.Reader, s.Signers[kind], perso.Order{
		PIP: s.pip, Document: Document(kind), PIN: PIN, CAN: "500540", PUK: PUK, CVCA: s.CVCA.CVCA.Certificate, Date: s.Now,
	}))
	d.OwnPIN = true
	return d
}

// Card returns a card in memory.
func Card(d perso.Description) *card.Card { return Must(card.New(d, rand.Reader)) }

// Holder transforms and decrypts a PIP, and returns the BSN in it.
func (s *Scheme) Holder(pip polymorph.PIP) string {
	s.t.Helper()
	transformer := Must(s.authority.Transformer(party))
	messages, err := transformer.Transform(rand.Reader, pip, polymorph.Audit{Time: s.Now}, polymorph.Order{Kind: polymorph.KindVI, Recipient: party})
	if err != nil {
		s.t.Fatal(err)
	}
	ring := Must(polymorph.NewKeyRing(append(s.authority.PublicKeys(), Must(s.authority.IdentityKey(party)))...))
	return Must(ring.DecryptIdentity(messages[0])).Identifier()
}

// Stored returns a value as it comes back from JSON.
func Stored[T any](value T) (again T) {
	if err := json.Unmarshal(Must(json.Marshal(value)), &again); err != nil {
		panic(err)
	}
	return again
}

// Check is a document check whose session is stored between calls.
type Check struct {
	Checker   *doccheck.Checker
	Documents []mrtd.Document
	Session   doccheck.Session
}

// Begin implements [doccheck.Calls].
func (c *Check) Begin(context.Context, doccheck.BeginRequest) (step doccheck.Step, err error) {
	c.Session, step, err = c.Checker.Begin(c.Documents)
	return step, err
}

// Next implements [doccheck.Calls].
func (c *Check) Next(_ context.Context, request doccheck.NextRequest) (doccheck.Step, error) {
	c.Session = Stored(c.Session)
	return c.Checker.Next(&c.Session, Stored(request))
}

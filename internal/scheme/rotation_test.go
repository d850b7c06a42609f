package scheme_test

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/platform/store"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/sandbox/wallet"
	"github.com/sluier-eid/sluier/internal/scheme"
	"github.com/sluier-eid/sluier/polymorph"
)

// partyListLifetime is how long a transformer may take to notice a switch.
const partyListLifetime = 6 * time.Second

// asOperator opens a sandbox's folder a second time, as a command does.
func asOperator(t *testing.T, s *sandboxtest.Sandbox) *scheme.Scheme {
	t.Helper()
	opened, err := scheme.Open(t.Context(), scheme.Config{Dir: s.Dir, Log: s.Log, Now: s.Now})
	xt.Check(t, err)
	t.Cleanup(func() { xt.Check(t, opened.Close()) })
	return opened
}

// underLoad takes each step while every login is being repeated. A login returns
// what its provider learns, which must never change.
func underLoad(t *testing.T, logins []func() string, steps ...func()) {
	t.Helper()
	var known []string
	for _, logIn := range logins {
		known = append(known, logIn())
	}
	for n, step := range steps {
		var taken atomic.Bool
		var load sync.WaitGroup
		for i, logIn := range logins {
			load.Go(func() {
				for last := false; !last; {
					last = taken.Load()
					if got := logIn(); got == "" || got != known[i] {
						t.Errorf("step %d: login %d gave %q, and %q before", n+1, i+1, got, known[i])
						return
					}
				}
			})
		}
		func() {
			defer load.Wait()
			defer taken.Store(true)
			step()
		}()
	}
}

func switchKeySet(t *testing.T, s *scheme.Scheme) {
	t.Helper()
	authority, err := s.Authority()
	xt.Check(t, err)
	announced, err := authority.AnnounceKeySet(t.Context())
	xt.Check(t, err)
	if again, err := authority.AnnounceKeySet(t.Context()); err != nil || again != announced {
		t.Errorf("announced %d, then %d: %v", announced, again, err)
	}
	_, err = authority.SwitchKeySet(t.Context())
	xt.Check(t, err)
}

// A subscriber is a provider of pseudonyms that loads new keys when it gets them.
type subscriber struct {
	*sandboxtest.Provider
	ring atomic.Pointer[polymorph.KeyRing]
	last atomic.Pointer[polymorph.Message]
}

func newSubscriber(s *sandboxtest.Sandbox, n int) *subscriber {
	p := &subscriber{Provider: s.NewProvider(n, saml.V4, receives(api.EncryptedPseudonym))}
	p.ring.Store(p.Ring)
	return p
}

// learn returns the pseudonym of a login in its DER form.
func (p *subscriber) learn(t *testing.T, v *sandboxtest.Visitor, pending sp.Pending) string {
	login, err := p.Finish(v, pending)
	xt.Check(t, err)
	vp, err := polymorph.ParseMessage([]byte(login.ActingSubject[0].Value))
	xt.Check(t, err)
	p.last.Store(vp)
	pseudonym, err := p.ring.Load().DecryptPseudonym(vp)
	xt.Check(t, err)
	return pseudonym.Base64()
}

func TestKeysAreRenewedUnderLoad(t *testing.T) {
	s, anna, ctx := sandboxtest.New(t), sandbox.Citizens[0], t.Context()
	library, town := newSubscriber(s, 1), s.NewProvider(2, saml.V3)
	app := s.NewOIDCClient(3, func(c *sandboxtest.OIDCClient) { c.Document["subject_type"] = "pairwise" })
	operator, chip, header := asOperator(t, s), s.Chip(s.Cards(anna)[0]), "bsn="+anna.BSN.Digits()

	var answered atomic.Int64
	logins := []func() string{
		func() string { // with the PIP in her account
			v := sandboxtest.NewVisitor(t)
			pending := library.Start(v, sp.Request{})
			return library.learn(t, v.LogIn(anna), pending)
		},
		func() string { // with the PIP on her card
			v, pending := atCardReader(t, library.Provider)
			return library.learn(t, v.ShowCard(chip, pca.PIN(anna.PIN)), pending)
		},
		func() string { // with a new PIP
			v := sandboxtest.NewVisitor(t).As(header)
			return library.learn(t, v, library.Start(v, sp.Request{}))
		},
		func() string {
			login, err := town.LogIn(header, sp.Request{})
			xt.Check(t, err)
			return string(login.NameID)
		},
		func() string { return app.LogIn(sandboxtest.NewVisitor(t).As(header)).Claim("sub") },
	}
	for i, logIn := range logins {
		logins[i] = func() string { answered.Add(1); return logIn() }
	}
	earlier := len(historyOf(t, s.Scheme, anna.BSN))

	var renewal api.Renewal
	renewProviders := func() {
		for _, oin := range []polymorph.OIN{town.OIN, app.OIN, library.OIN} {
			var files api.Secret
			var err error
			renewal, err = operator.AnnounceKeys(ctx, oin, func(delivered api.Secret) error { files = delivered; return nil })
			xt.Check(t, err)
			if oin == library.OIN {
				ring, err := polymorph.ParseKeyRing(files)
				xt.Check(t, err)
				library.ring.Store(ring.WithClosingKey(renewal.ClosingKey))
			}
			xt.Check(t, operator.SwitchKeys(ctx, polymorph.Party{OIN: oin, KeySetVersion: renewal.KeyVersion}))
		}
		s.Advance(partyListLifetime)
	}
	renewScheme := func() {
		switchKeySet(t, operator)
		s.Advance(partyListLifetime)
	}
	wantLibraryIn := func(set int) {
		t.Helper()
		logins[2]()
		dep, err := s.Activation.Direct(ctx, api.DirectOrder{BSN: anna.BSN, Recipient: library.OIN})
		xt.Check(t, err)
		for _, m := range []*polymorph.Message{library.last.Load(), dep} {
			if m.SchemeKeySet != set || m.Recipient.KeySetVersion != renewal.KeyVersion {
				t.Errorf("the %s is for %s in set %d, not version %d in set %d", m.Kind, m.Recipient, m.SchemeKeySet, renewal.KeyVersion, set)
			}
		}
	}

	first := logins[0]()
	underLoad(t, logins, renewProviders, renewScheme)
	wantLibraryIn(1)
	underLoad(t, logins, renewProviders, renewScheme, renewProviders)
	wantLibraryIn(3)
	if _, err := library.Ring.Decrypt(library.last.Load()); !errors.Is(err, polymorph.ErrNoKey) {
		t.Errorf("with the first keys: %v", err)
	}
	s.Restart()
	if logins[0]() != first {
		t.Error("the pseudonym has changed")
	}
	rows, err := store.Column[int64](s.Home("history").Store().Row(ctx, "SELECT COUNT(*) FROM logins WHERE pseudonym = $1", subjectAtHistory(t, s, anna.BSN)))
	if err != nil || rows != answered.Load()+int64(earlier) {
		t.Errorf("her history has %d of %d logins: %v", rows, answered.Load(), err)
	}
	t.Log(answered.Load(), "logins")
}

func subjectAtHistory(t *testing.T, s *sandboxtest.Sandbox, bsn polymorph.BSN) api.Subject {
	dep, err := s.Activation.Direct(t.Context(), api.DirectOrder{BSN: bsn, Recipient: api.HistoryParty.OIN})
	xt.Check(t, err)
	if set, err := s.Keys.KeySet(t.Context()); err != nil || dep.SchemeKeySet != set {
		t.Errorf("history is in set %d, the scheme in %d: %v", dep.SchemeKeySet, set, err)
	}
	subject, err := api.OpenSubject(s.Ring("history"), dep)
	xt.Check(t, err)
	return subject
}

func TestAReplicaWithItsOwnVaultsFollowsTheKeySet(t *testing.T) {
	s, anna := sandboxtest.NewOnPostgres(t), sandbox.Citizens[0]
	library := newSubscriber(s, 1)
	replica := s.NewReplica()
	logIn := func() string {
		v := sandboxtest.NewVisitor(t).Via(replica)
		pending := library.Start(v, sp.Request{})
		return library.learn(t, v.LogIn(anna), pending)
	}
	underLoad(t, []func() string{logIn}, func() { switchKeySet(t, s.Scheme); s.Advance(partyListLifetime) })
	if _, err := replica.Home("keys").Vault.Get("master-2.der"); err != nil {
		t.Errorf("the replica's vault: %v", err)
	}
}

func TestMeansOfALaterKeySet(t *testing.T) {
	s, anna, ctx := sandboxtest.New(t), sandbox.Citizens[0], t.Context()
	library := newSubscriber(s, 1)
	v := sandboxtest.NewVisitor(t)
	pending := library.Start(v, sp.Request{})
	before := library.learn(t, v.LogIn(anna), pending)

	switchKeySet(t, asOperator(t, s))
	old := s.Cards(anna)[0]
	s.Order(old.ID, api.StepRevoke)
	xt.Check(t, s.Wallet.Prepare(ctx, wallet.Holder{BSN: anna.BSN, Born: anna.Born, PIN: pca.PIN(anna.PIN)}, old.Means, api.Active))
	cards := s.Cards(anna)
	v, pending = atCardReader(t, library.Provider)
	if library.learn(t, v.ShowCard(s.Chip(cards[len(cards)-1]), pca.PIN(anna.PIN)), pending) != before {
		t.Error("a new card gives another pseudonym")
	}
	if v, _ = atCardReader(t, library.Provider); v.ShowCard(s.Chip(old), pca.PIN(anna.PIN)).Location != nil {
		t.Error("the card that was revoked logs in")
	}

	pool := newSubscriber(s, 2)
	v = sandboxtest.NewVisitor(t)
	pending = pool.Start(v, sp.Request{})
	if pool.learn(t, v.LogIn(anna), pending); pool.last.Load().SchemeKeySet != 2 {
		t.Error("a new provider starts in the old key set")
	}
}

func TestAPartyIsSwitchedOnlyToKeysThatItIsIssued(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	library := newSubscriber(s, 1)
	r, err := s.AnnounceKeys(ctx, library.OIN, func(api.Secret) error { return nil })
	xt.Check(t, err)
	if again, err := s.Keys.AnnounceKeys(ctx, library.OIN); err != nil || again != r {
		t.Errorf("announced %v, then %v: %v", r, again, err)
	}
	for _, to := range []polymorph.Party{{OIN: library.OIN, KeySetVersion: r.KeyVersion + 1}, api.HistoryParty.Recipient(), {OIN: sandboxtest.OIN(9)}} {
		if err := s.SwitchKeys(ctx, to); !errors.Is(err, api.ErrNotAllowed) {
			t.Errorf("switch to %s: %v", to, err)
		}
	}
	// There and back again: its first keys open the login.
	for _, version := range []int{r.KeyVersion, r.ClosingKey} {
		xt.Check(t, s.SwitchKeys(ctx, polymorph.Party{OIN: library.OIN, KeySetVersion: version}))
	}
	v := sandboxtest.NewVisitor(t).As("bsn=" + sandbox.Citizens[0].BSN.Digits())
	library.learn(t, v, library.Start(v, sp.Request{}))
}

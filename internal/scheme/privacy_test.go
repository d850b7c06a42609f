package scheme_test

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/saml/sp"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
	"github.com/sluier-eid/sluier/internal/testpeer/postgres"
	"github.com/sluier-eid/sluier/polymorph"
)

func receives(identifier api.Identifier) func(*sandboxtest.Provider) {
	return func(p *sandboxtest.Provider) { p.Identifier = identifier }
}

func TestPseudonymsAreStableAndUnlinkable(t *testing.T) {
	s := sandboxtest.New(t)
	library := s.NewProvider(1, saml.V4, receives(api.EncryptedPseudonym))
	pool := s.NewProvider(2, saml.V4, receives(api.EncryptedPseudonym))
	town := s.NewProvider(3, saml.V4, receives(api.EncryptedBSN))
	providers := []*sandboxtest.Provider{library, pool, town}

	points := map[string]bool{}
	logIn := func(p *sandboxtest.Provider, c sandbox.Citizen, byPassword bool) string {
		v := sandboxtest.NewVisitor(t)
		if !byPassword {
			v.As("level=hoog; bsn=" + c.BSN.Digits())
		}
		pending := p.Start(v, sp.Request{})
		if byPassword {
			v.LogIn(c)
		}
		login, err := p.Finish(v, pending)
		xt.Check(t, err)

		// The first two points of a message are its ciphertext.
		der, err := base64.StdEncoding.DecodeString(string(login.ActingSubject[0].Value))
		xt.Check(t, err)
		for _, point := range bytes.SplitN(der, []byte{0x04, 81, 0x04}, 4)[1:3] {
			if points[string(point)] {
				t.Errorf("a point of the ciphertext repeats at %s", p.Name)
			}
			points[string(point)] = true
		}
		for _, other := range providers {
			if _, err := other.Decrypt(login); (err == nil) != (other == p) {
				t.Errorf("%s opening a message for %s: %v", other.Name, p.Name, err)
			}
		}
		decrypted, err := p.Decrypt(login)
		xt.Check(t, err)
		if p == town {
			return decrypted.Identity.Identifier()
		}
		return hex.EncodeToString(decrypted.Pseudonym.Point())
	}

	seen := map[string]bool{}
	for _, c := range sandbox.Citizens[:2] {
		for _, p := range providers {
			first := logIn(p, c, true)
			if again, otherMeans := logIn(p, c, true), logIn(p, c, false); again != first || otherMeans != first {
				t.Errorf("%s is not the same each time at %s", c.Name, p.Name)
			}
			if seen[first] || (p == town) != (first == c.BSN.Digits()) {
				t.Errorf("%s is %s at %s", c.Name, first, p.Name)
			}
			seen[first] = true
		}
	}

	// Neither a new certificate nor a time away changes a provider's pseudonyms.
	before := logIn(library, sandbox.Citizens[0], false)
	registered, err := s.FindProvider(t.Context(), library.Name)
	xt.Check(t, err)
	xt.Check(t, s.RemoveProvider(t.Context(), registered))
	party, err := s.Keys.Recognise(t.Context(), api.Party{OIN: library.OIN, KeyVersion: 20991231})
	xt.Check(t, err)
	*library = *s.NewProvider(1, saml.V4, receives(api.EncryptedPseudonym))
	if after := logIn(library, sandbox.Citizens[0], false); after != before || party.KeyVersion == 20991231 {
		t.Errorf("the pseudonym changed, or the key version: %d", party.KeyVersion)
	}
}

func TestOnlyAnAuthorisedProviderLearnsTheBSN(t *testing.T) {
	s, ctx := sandboxtest.New(t), t.Context()
	signed, err := s.Activation.Activate(ctx, api.ActivationOrder{BSN: sandbox.Citizens[0].BSN})
	xt.Check(t, err)
	keys, err := s.Activation.SchemeKeys(ctx)
	xt.Check(t, err)
	pip, err := keys.VerifyPIP(signed)
	xt.Check(t, err)
	getsVI := func(oin polymorph.OIN) bool {
		_, err := s.Transformer.Transform(ctx, api.Transformation{PIP: pip, Orders: []api.Order{api.Party{OIN: oin}.VI()}})
		if err != nil && !errors.Is(err, api.ErrNotAllowed) {
			t.Fatal(err)
		}
		return err == nil
	}

	// The same provider, as its terms change.
	for _, identifier := range []api.Identifier{api.EncryptedPseudonym, api.LegacyBSN, api.EncryptedBSN, api.EncryptedPseudonym} {
		p := s.NewProvider(1, saml.V4, receives(identifier))
		s.Advance(5 * time.Second)
		authorised := identifier != api.EncryptedPseudonym
		if hasKey := bytes.Contains(p.KeyFiles, []byte("EI Decryption")); hasKey != authorised || getsVI(p.OIN) != authorised {
			t.Errorf("on %s: identity key %t, VI %t", identifier, hasKey, getsVI(p.OIN))
		}
		if _, held := s.Files("gateway")["secrets/legacy-"+p.OIN.String()+".pem"]; held != (identifier == api.LegacyBSN) {
			t.Errorf("on %s: the gateway holds its key: %t", identifier, held)
		}
	}
	for _, oin := range []polymorph.OIN{sandboxtest.OIN(7), api.HistoryParty.OIN, api.FraudParty.OIN, api.AccountsParty.OIN, api.FraudTeamParty.OIN} {
		if getsVI(oin) {
			t.Errorf("%s gets a VI", oin)
		}
	}
}

// A fact is something personal, with the compartments that may store it.
type fact struct {
	what   string
	values [][]byte
	may    []string
}

// TestNoStoreHoldsWhatItMayNot searches every byte on disk, journals and keys
// included, and all log output. Where a compartment may hold a fact, the same
// search must find it, or it would prove nothing.
func TestNoStoreHoldsWhatItMayNot(t *testing.T) {
	s := sandboxtest.New(t)
	providers := []*sandboxtest.Provider{
		s.NewProvider(1, saml.V3), s.NewProvider(2, saml.V4),
		s.NewProvider(3, saml.V4, receives(api.EncryptedBSN)), s.NewProvider(4, saml.V4, receives(api.EncryptedPseudonym)),
	}
	// Registering a provider is on record by its OIN; a login must add nothing to that.
	auditBefore, err := s.Audit.Newest(t.Context(), 1)
	xt.Check(t, err)

	bsns, usernames := fact{what: "a BSN"}, fact{what: "a username", may: []string{"accounts"}}
	secrets := fact{what: "a password, ticket, artifact or provider's pseudonym"}
	names := fact{what: "a provider's name", may: []string{"gateway", "history", "keys"}}
	oins := fact{what: "a provider's OIN", may: []string{"gateway", "history", "keys", "audit"}}
	loginIDs := fact{what: "the id of a login", may: []string{"gateway"}}
	addresses := fact{what: "the citizen's address", values: [][]byte{[]byte("127.0.0.77"), {127, 0, 0, 77}}}
	add := func(f *fact, values ...string) {
		for _, value := range values {
			f.values = append(f.values, []byte(value))
		}
	}

	for i, c := range sandbox.Citizens {
		add(&bsns, c.BSN.Digits())
		add(&usernames, c.Username)
		for _, p := range providers {
			add(&names, p.Name)
			add(&oins, p.OIN.String())
			v := sandboxtest.NewVisitor(t).From("127.0.0.77")
			pending := p.Start(v, sp.Request{})
			add(&loginIDs, path.Base(v.URL.Path))
			add(&secrets, v.Submit("door", "password").URL.Query().Get("ticket"), c.Password)
			if p == providers[i%len(providers)] {
				// People type these in the wrong field.
				v.Submit("username", c.BSN.Digits(), "password", c.Username)
			}
			add(&secrets, v.Submit("username", c.Username, "password", c.Password).Artifact(), url.QueryEscape(v.Artifact()))
			if i == 0 {
				continue // these answers are never fetched
			}
			login, err := p.Finish(v, pending)
			xt.Check(t, err)
			if p.Identifier == api.EncryptedPseudonym {
				decrypted, err := p.Decrypt(login)
				xt.Check(t, err)
				add(&secrets, string(decrypted.Pseudonym.Point()), decrypted.Pseudonym.Base64(), string(login.ActingSubject[0].Value))
			}
		}
	}
	for _, digits := range []string{"123456782", "111222333"} {
		add(&bsns, digits)
		_, err := providers[0].LogIn("bsn="+digits, sp.Request{})
		xt.Check(t, err)
	}

	facts := []fact{bsns, usernames, secrets, names, oins, loginIDs, addresses}
	for compartment, party := range map[string]api.Party{"accounts": api.AccountsParty, "history": api.HistoryParty, "fraud": api.FraudParty} {
		own := fact{what: "a pseudonym of " + compartment, may: []string{compartment}}
		for _, c := range sandbox.Citizens {
			dep, err := s.Activation.Direct(t.Context(), api.DirectOrder{BSN: c.BSN, Recipient: party.OIN})
			xt.Check(t, err)
			subject, err := api.OpenSubject(s.Ring(compartment), dep)
			xt.Check(t, err)
			add(&own, string(subject.Secret))
		}
		facts = append(facts, own)
	}

	places := map[string][]byte{"the log": s.Logged()}
	for _, h := range s.Homes() {
		if h.Store() != nil && !slices.Contains([]string{"sandbox", "inbox"}, h.Name) {
			places[h.Name] = slices.Concat(slices.Collect(maps.Values(s.Files(h.Name)))...)
		}
	}
	for _, f := range facts {
		for place, content := range places {
			if f.what == bsns.what && (place == "registry" || place == "issuer") {
				continue // it is their job to know the BSN
			}
			if f.what == loginIDs.what && place == "gateway" && postgres.Everywhere() {
				continue // a finished login is in SQLite's journal, but not in a dump
			}
			found := slices.ContainsFunc(f.values, func(value []byte) bool {
				return bytes.Contains(content, value) || bytes.Contains(content, []byte(hex.EncodeToString(value)))
			})
			if may := slices.Contains(f.may, place); found != may {
				t.Errorf("%s in %s: found %t, expected %t", f.what, place, found, may)
			}
		}
	}

	records, err := s.Audit.Newest(t.Context(), 1000)
	xt.Check(t, err)
	attempts := map[string]int{}
	for _, r := range records[:slices.IndexFunc(records, func(r api.AuditRecord) bool { return r.ID == auditBefore[0].ID })] {
		if r.Action == api.ActionLogin {
			attempts[r.Application+" "+string(r.Outcome)]++
		}
		text := fmt.Appendf(nil, "%+v", r)
		if slices.ContainsFunc(oins.values, func(oin []byte) bool { return bytes.Contains(text, oin) }) || (r.Action == api.ActionLogin && r.TraceID != "") {
			t.Errorf("a record links a login to a provider: %s", text)
		}
	}
	if want := map[string]int{"accounts success": 48, "accounts failure": 12, "gateway success": 50}; !maps.Equal(attempts, want) {
		t.Errorf("audited %v, want %v", attempts, want)
	}
}

package polymorph

import (
	"bytes"
	"encoding"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/brainpool"
)

var (
	activationOIN = MustParseOIN("00000099000000000001")
	provider      = Party{MustParseOIN("00000099000000000002"), 20260101}
	town          = Party{MustParseOIN("00000099000000000003"), 20260301}
	insurer       = Party{MustParseOIN("00000099000000000004"), 20260401}

	anna = must(ParseBSN("999990019")).Identity()
	bram = must(ParseBSN("999999990")).Identity()
	role = must(ParseDiversifier("Role=Guardian"))

	stamp = Audit{Counter: 41, Time: time.Date(2026, 5, 17, 12, 30, 5, 0, time.UTC), Device: 7}
)

// A scheme has every role. Each got its keys through storage.
type scheme struct {
	rand        io.Reader
	authority   *Authority
	secrets     *ActivationSecrets
	activator   *Activator
	transformer *Transformer
	public      *SchemeKeys
}

func stored[T any, P interface {
	*T
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}](keys P, err error) P {
	read := P(new(T))
	return must(read, read.UnmarshalBinary(must(must(keys, err).MarshalBinary())))
}

func newScheme(seed byte) *scheme {
	random := rand.NewChaCha8([32]byte{seed})
	return assemble(random, stored(GenerateAuthority(random, 1)), stored(GenerateActivationSecrets(random)))
}

func assemble(random io.Reader, a *Authority, secrets *ActivationSecrets, earlier ...Earlier) *scheme {
	s := &scheme{rand: random, authority: a, secrets: secrets}
	s.activator = must(NewActivator(stored(a.ActivationKeys(activationOIN)), secrets))
	s.transformer = stored(a.Transformer(provider, earlier...))
	s.public = must(ParseSchemeKeys(must(s.activator.SchemeKeys().MarshalText())))
	return s
}

func (s *scheme) ring(p Party, more ...*Key) *KeyRing {
	a := s.authority
	files := [][]byte{must(s.public.MarshalText())}
	for _, k := range append(more, must(a.IdentityKey(p)), must(a.PseudonymKey(p)), must(a.ClosingKey(p)),
		must(a.DirectKey(p, Diversifier{})), must(a.DirectKey(p, role))) {
		files = append(files, k.File())
	}
	return must(ParseKeyRing(files...))
}

func sent(m *Message, err error) *Message { return must(ParseMessage([]byte(must(m, err).Base64()))) }

func (s *scheme) activate(order Activation) *Message {
	order.Recipient = provider
	return sent(s.activator.Activate(s.rand, order, stamp))
}

func (s *scheme) pip(id Identity) PIP {
	return must(s.public.VerifyPIP(s.activate(Activation{Kind: KindPIP, Identity: id})))
}

func (s *scheme) transform(in Polymorphic, order Order) *Message {
	return sent(must(s.transformer.Transform(s.rand, in, stamp, order))[0], nil)
}

func (s *scheme) direct(order DirectOrder, d Diversifier) *Message {
	order.Keys = stored(s.authority.DirectKeys(town, d))
	return sent(s.activator.Direct(s.rand, order, stamp))
}

func (s *scheme) login(in Polymorphic, at Party) Pseudonym {
	return must(s.ring(at).DecryptPseudonym(s.transform(in, Order{Kind: KindVP, Recipient: at})))
}

// expected computes PC_D·PS_D·N without any encryption.
func (s *scheme) expected(id Identity, at Party, d Diversifier) []byte {
	a := s.authority
	return s.secrets.basePseudonym(id, a.closingSecret(at).Mul(a.shuffle.shuffle(at.OIN, d))).Compressed()
}

func wantError(t *testing.T, name string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: error %v, want one with %q", name, err, text)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestEveryRouteGivesTheSameResult(t *testing.T) {
	s := newScheme(1)
	ring, pip := s.ring(town), s.pip(anna)
	identities := []Polymorphic{pip, must(pip.Randomize(nil)), must(pip.PI().Randomize(nil))}
	pseudonyms := []Polymorphic{pip, must(pip.Randomize(nil)), must(pip.PP().Randomize(nil))}
	var messages []*Message
	for _, form := range []Form{FormV1, FormV2} {
		identities = append(identities, must(s.public.VerifyPI(s.activate(Activation{Kind: KindPI, Identity: anna, Form: form}))))
		pseudonyms = append(pseudonyms, must(s.public.VerifyPP(s.activate(Activation{Kind: KindPP, Identity: anna, Form: form}))))
		for _, d := range []Diversifier{{}, role} {
			messages = append(messages, s.direct(DirectOrder{Kind: KindDEP, Identity: anna, Form: form}, d))
		}
	}
	messages = append(messages, s.direct(DirectOrder{Kind: KindDEI, Identity: anna, AuthorizedParty: provider.OIN}, role))
	for _, form := range []Form{FormDeprecated, FormV1, FormV2} {
		for i := range identities {
			messages = append(messages,
				s.transform(identities[i], Order{Kind: KindVI, Recipient: town, Form: form}),
				s.transform(pseudonyms[i], Order{Kind: KindVP, Recipient: town, Form: form}),
				s.transform(pseudonyms[i], Order{Kind: KindVP, Recipient: town, Form: form, Diversifier: role}))
		}
	}
	seen := map[encodedPoint]bool{}
	results, errs := ring.DecryptBatch(messages)
	for i, m := range messages {
		switch got := results[i]; {
		case errs[i] != nil:
			t.Errorf("%s %s: %v", m.Kind, m.Form, errs[i])
		case m.holdsIdentity() && got.Identity != anna:
			t.Errorf("%s %s: another identity", m.Kind, m.Form)
		case !m.holdsIdentity() && !bytes.Equal(got.Pseudonym.Point(), s.expected(anna, town, m.Diversifier)):
			t.Errorf("%s %s %s: another pseudonym", m.Kind, m.Form, m.Diversifier)
		}
		for _, p := range encodePoints(m.ciphertext.a(), m.ciphertext.b(0)) {
			if seen[p] {
				t.Errorf("%s %s repeats a point", m.Kind, m.Form)
			}
			seen[p] = true
		}
	}
}

func TestPseudonymsDiffer(t *testing.T) {
	s := newScheme(2)
	foreigner := must(NewIdentity(TypeEIDAS, "DE/NL/"+strings.Repeat("7", 60)))
	lookalike := must(NewIdentity(TypeEIDAS, anna.Identifier()))
	seen := map[string]bool{}
	for _, id := range []Identity{anna, bram, foreigner, lookalike} {
		pp := must(s.public.VerifyPP(s.activate(Activation{Kind: KindPP, Identity: id})))
		for _, at := range []Party{town, insurer} {
			for _, d := range []Diversifier{{}, role} {
				p := must(s.ring(at).DecryptPseudonym(s.transform(pp, Order{Kind: KindVP, Recipient: at, Diversifier: d})))
				if seen[string(p.Point())] || p.Type() != id.Type() || p.Recipient() != at || p.Diversifier() != d {
					t.Errorf("%s at %s with %q: repeated or mislabelled", id.Identifier(), at, d)
				}
				seen[string(p.Point())] = true
			}
		}
	}
}

func TestRandomizeChangesEveryCipherPoint(t *testing.T) {
	pip := newScheme(3).pip(anna)
	for i, p := range must(pip.Randomize(nil)).content.ciphertext {
		if isKey := i >= 3; p.Equal(pip.content.ciphertext[i]) != isKey {
			t.Errorf("point %d: only the keys may stay", i)
		}
	}
}

func TestOneCallServesSeveralRecipients(t *testing.T) {
	s := newScheme(4)
	messages := must(s.transformer.Transform(nil, s.pip(anna), stamp,
		Order{Kind: KindVI, Recipient: town, Extra: []Extra{Nonce("abcd1234")}}, Order{Kind: KindVP, Recipient: insurer}))
	if must(s.ring(town).DecryptIdentity(messages[0])) != anna || sent(messages[0], nil).Nonce() != "abcd1234" ||
		!bytes.Equal(must(s.ring(insurer).DecryptPseudonym(messages[1])).Point(), s.expected(anna, insurer, Diversifier{})) {
		t.Error("a recipient got the wrong content")
	}
	for i, m := range append(messages, s.activate(Activation{Kind: KindPI, Identity: anna})) {
		want := stamp
		want.Counter += uint64(i % 2)
		if got := must(s.authority.OpenAudit(m)); got != want || m.Issued.Format(time.DateOnly) != "2026-05-01" {
			t.Errorf("%s: audit %+v, issued %s", m.Kind, got, m.Issued)
		}
	}
}

func TestAnyChangedByteIsRefused(t *testing.T) {
	s := newScheme(5)
	ring, pip := s.ring(town), s.pip(anna)
	issuer := stored(s.authority.CardIssuer(provider))
	decrypt := func(m *Message) error { return errorOf(ring.Decrypt(m)) }
	for m, accept := range map[*Message]func(*Message) error{
		s.transform(pip, Order{Kind: KindVI, Recipient: town, Form: FormDeprecated}):                                 decrypt,
		s.transform(pip, Order{Kind: KindVP, Recipient: town, Diversifier: role, Extra: []Extra{Nonce("12345678")}}): decrypt,
		s.direct(DirectOrder{Kind: KindDEP, Identity: anna, AuthorizedParty: provider.OIN}, role):                    decrypt,
		s.activate(Activation{Kind: KindPIP, Identity: anna, Verifiable: true}): func(m *Message) error {
			return errorOf(issuer.Verify(s.public, m, anna))
		},
	} {
		if err := accept(m); err != nil {
			t.Fatalf("%s as it was made: %v", m.Kind, err)
		}
		for i := range m.der {
			der := bytes.Clone(m.der)
			der[i] ^= 1 << (i % 8)
			if changed, err := ParseMessage(der); err == nil && accept(changed) == nil {
				t.Errorf("%s: accepted with byte %d changed", m.Kind, i)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	s, other := newScheme(6), newScheme(7)
	a, ring, pip := s.authority, s.ring(town), s.pip(anna)
	vi, vp := s.transform(pip, Order{Kind: KindVI, Recipient: town}), s.transform(pip, Order{Kind: KindVP, Recipient: town})
	dep := s.direct(DirectOrder{Kind: KindDEP, Identity: anna, AuthorizedParty: provider.OIN}, Diversifier{})
	signed, verifiable := s.activate(Activation{Kind: KindPIP, Identity: anna}), s.activate(Activation{Kind: KindPIP, Identity: anna, Verifiable: true})
	issuer, direct := must(a.CardIssuer(provider)), must(a.DirectKeys(town, Diversifier{}))
	only := func(keys ...*Key) *KeyRing { return must(NewKeyRing(keys...)) }
	transform := func(in Polymorphic, o Order) error {
		o.Recipient = town
		return errorOf(s.transformer.Transform(nil, in, stamp, o))
	}
	activate := func(o Activation) error {
		o.Recipient = provider
		return errorOf(s.activator.Activate(nil, o, stamp))
	}
	borrowed := *verifiable
	borrowed.proof = s.activate(Activation{Kind: KindPIP, Identity: bram, Verifiable: true}).proof
	relabelled := *must(a.PseudonymKey(insurer))
	relabelled.label.Recipient = town

	for _, tt := range []struct {
		name string
		err  error
		want string
	}{
		{"another recipient's keys", errorOf(s.ring(insurer).Decrypt(vp)), "add the pseudonym key of 00000099000000000003"},
		{"those keys relabelled", errorOf(only(&relabelled).Decrypt(vp)), "encrypted for another"},
		{"another scheme's keys", errorOf(other.ring(town).Decrypt(vi)), "same environment"},
		{"no scheme key", errorOf(only(must(a.IdentityKey(town))).Decrypt(vi)), "add the scheme key Y"},
		{"another scheme's Y", errorOf(only(must(a.IdentityKey(town)), other.authority.PublicKeys()[0]).Decrypt(vi)), "invalid signature"},
		{"another closing key", errorOf(ring.WithClosingKey(5).Decrypt(vp)), "at hand: [20260301]"},
		{"another sender", errorOf(ring.WithSender(insurer.OIN).Decrypt(dep)), "only 00000099000000000002 may present"},
		{"a VP as an identity", errorOf(ring.DecryptIdentity(vp)), "not an encrypted identity"},
		{"a VI as a pseudonym", errorOf(ring.DecryptPseudonym(vi)), "not an encrypted pseudonym"},
		{"decrypting a PIP", errorOf(ring.Decrypt(signed)), "a transformer must first"},
		{"no message", errorOf(ring.Decrypt(nil)), "no message"},
		{"keys of two schemes", errorOf(NewKeyRing(a.PublicKeys()[0], other.authority.PublicKeys()[0])), "two different keys"},
		{"a secret as a scheme key", errorOf(NewSchemeKeys(must(a.ClosingKey(town)))), "not a labelled public key"},
		{"another scheme's U", other.public.Verify(signed), "invalid signature"},
		{"a VI without its ring", s.public.Verify(vi), "only with the keys of its recipient"},
		{"a PIP as a PI", errorOf(s.public.VerifyPI(signed)), "is a PIP, not a PI"},

		{"another scheme's PIP", transform(other.pip(anna), Order{Kind: KindVP}), "not encrypted under this scheme"},
		{"another provider's PIP", errorOf(must(a.Transformer(insurer)).Transform(nil, pip, stamp)), "does not serve"},
		{"a VI from a PP", transform(pip.PP(), Order{Kind: KindVI}), "a PP does not hold a PI"},
		{"an empty PIP", transform(PIP{}, Order{Kind: KindVI}), "empty"},
		{"a DEP from a transformer", transform(pip, Order{Kind: KindDEP}), "only a VI or a VP"},
		{"a diversified VI", transform(pip, Order{Kind: KindVI, Diversifier: role}), "only a VP"},
		{"a short nonce", transform(pip, Order{Kind: KindVI, Extra: []Extra{Nonce("abc")}}), "8 to 128"},
		{"a nonce in v1", transform(pip, Order{Kind: KindVI, Form: FormV1, Extra: []Extra{Nonce("12345678")}}), "use v2"},
		{"a huge extra", transform(pip, Order{Kind: KindVI, Extra: []Extra{{"k", make(ExtraBinary, MaxSize)}}}), "larger than"},
		{"no time", errorOf(s.transformer.Transform(nil, pip, Audit{}, Order{Kind: KindVI, Recipient: town})), "needs a time"},
		{"no randomness", errorOf(pip.Randomize(strings.NewReader(""))), "EOF"},

		{"activating nobody", activate(Activation{Kind: KindPIP}), "identity is empty"},
		{"activating a VI", activate(Activation{Kind: KindVI, Identity: anna}), "not a VI"},
		{"a deprecated PIP", activate(Activation{Kind: KindPIP, Identity: anna, Form: FormDeprecated}), "no deprecated form"},
		{"a verifiable PP", activate(Activation{Kind: KindPP, Identity: anna, Verifiable: true}), "only a PIP"},
		{"a long identifier", activate(Activation{Kind: KindPI, Identity: must(NewIdentity(TypeEIDAS, "DE/NL/0123456789"))}), "pseudonyms only"},
		{"a DEI for anyone", errorOf(s.activator.Direct(nil, DirectOrder{Kind: KindDEI, Identity: anna, Keys: direct}, stamp)), "must name"},
		{"a party without OIN", errorOf(a.IdentityKey(Party{})), "no OIN"},
		{"an empty authority", errorOf(new(Authority).IdentityKey(town)), "keys are empty"},

		{"somebody else's card", errorOf(issuer.Verify(s.public, verifiable, bram)), "another identity"},
		{"somebody else's proof", errorOf(issuer.Verify(s.public, &borrowed, bram)), "does not hold"},
		{"no proof", errorOf(issuer.Verify(s.public, signed, anna)), "no proof"},
	} {
		wantError(t, tt.name, tt.err, tt.want)
	}
	if _, err := ring.WithSender(provider.OIN).Decrypt(dep); err != nil {
		t.Errorf("the authorized sender: %v", err)
	}
}

func TestBatchKeepsFailuresApart(t *testing.T) {
	s := newScheme(8)
	vi := func(id Identity, at Party) *Message {
		return s.transform(s.pip(id), Order{Kind: KindVI, Recipient: at})
	}
	results, errs := s.ring(town).DecryptBatch([]*Message{nil, vi(anna, town), vi(anna, insurer), vi(bram, town)})
	if errs[0] == nil || results[1].Identity != anna || !errors.Is(errs[2], ErrNoKey) || results[2] != (Decrypted{}) || results[3].Identity != bram {
		t.Errorf("errors %v, or results out of place", errs)
	}
}

func TestRotation(t *testing.T) {
	old := newScheme(9)
	card := old.pip(anna)
	before := old.login(card, town)

	renewed := Party{town.OIN, 20290301}
	both := old.ring(renewed, must(old.authority.ClosingKey(town)))
	vp := old.transform(card, Order{Kind: KindVP, Recipient: renewed})
	if must(both.WithClosingKey(town.KeySetVersion).DecryptPseudonym(vp)) != before {
		t.Error("new keys with the old closing key changed the pseudonym")
	}
	if after := must(both.DecryptPseudonym(vp)); bytes.Equal(after.Point(), before.Point()) || must(both.Convert(before, renewed.KeySetVersion)) != after {
		t.Error("conversion does not give what the new closing key gives")
	}

	next := assemble(old.rand, stored(old.authority.Next(old.rand)), stored(old.secrets.Next(old.rand)), Earlier{old.authority, provider.KeySetVersion})
	for name, pip := range map[string]PIP{"an old card": card, "a new card": next.pip(anna)} {
		if p := next.login(pip, town); p.SchemeKeySet() != 2 || !bytes.Equal(p.Point(), before.Point()) {
			t.Errorf("%s has another pseudonym in the next key set", name)
		}
		if must(next.ring(town).DecryptIdentity(next.transform(pip, Order{Kind: KindVI, Recipient: town}))) != anna {
			t.Errorf("%s has another identity in the next key set", name)
		}
	}
	moved := stored(old.authority.Transformer(Party{provider.OIN, 20290101}, Earlier{old.authority, provider.KeySetVersion}))
	if vp := must(moved.Transform(nil, card, stamp, Order{Kind: KindVP, Recipient: town}))[0]; must(old.ring(town).DecryptPseudonym(vp)) != before {
		t.Error("the provider's new keys changed the pseudonym")
	}
	wantError(t, "an old card without the factors", errorOf(must(next.authority.Transformer(provider)).Transform(nil, card, stamp)), "does not serve")
	wantError(t, "the next U", must(NewSchemeKeys(next.secrets.PublicKey(1))).Verify(old.activate(Activation{Kind: KindPI, Identity: anna})), "add the scheme key U version 1")
}

func TestMigration(t *testing.T) {
	s := newScheme(10)
	for _, d := range []Diversifier{{}, role} {
		at := func(p Party) Pseudonym {
			return must(s.ring(p).DecryptPseudonym(s.transform(s.pip(anna), Order{Kind: KindVP, Recipient: p, Diversifier: d})))
		}
		source, target, err := s.authority.MigrationKeys(s.rand, Migration{"merger", town, insurer}, d)
		second, _, err2 := s.authority.MigrationKeys(s.rand, Migration{"split", town, provider}, d)
		ring := must(s.ring(town, source, second), errors.Join(err, err2))
		wantError(t, "two migrations", errorOf(ring.Export(at(town), Migration{})), "choose by migration ID")
		wantError(t, "not the source's pseudonym", errorOf(ring.Export(at(insurer), Migration{})), "no migration source key")
		for _, which := range []Migration{{ID: "merger"}, {Target: Party{OIN: insurer.OIN}}} {
			exported := must(ParseMigrationPseudonym([]byte(must(ring.Export(at(town), which)).Base64())))
			if must(s.ring(insurer, target).Import(exported)) != at(insurer) {
				t.Errorf("with %q the target gets another pseudonym than at a login", d)
			}
			wantError(t, "importing at the source", errorOf(ring.Import(exported)), "add the migration target key")
		}
	}
}

func TestCardFormats(t *testing.T) {
	s := newScheme(11)
	pip, foreign := s.pip(anna), newScheme(12).public
	for kind, points := range map[Kind]int{KindPIP: 3, KindPI: 2, KindPP: 2} {
		for format, size := range map[CardFormat]int{
			CardRegularUncompressed: (2*points - 1) * 83, CardRegularCompressed: (2*points - 1) * 43,
			CardReducedUncompressed: points * 83, CardReducedCompressed: points * 43,
		} {
			request := CardRequest{kind, format}
			answer := must(pip.CardAnswer(nil, request, "0012"))
			got := must(s.public.ParseCardAnswer(answer))
			if rest := len(answer) - size; got.Request != request || got.Sequence != "0012" || got.Value.Header().Kind != kind || rest < 50 || rest > 65 {
				t.Errorf("%+v: read %+v from %d bytes", request, got.Request, len(answer))
			}
			if kind != KindPI && s.login(got.Value, town) != s.login(pip, town) ||
				kind != KindPP && must(s.ring(town).DecryptIdentity(s.transform(got.Value, Order{Kind: KindVI, Recipient: town}))) != anna {
				t.Errorf("%+v: another person", request)
			}
			if format.regular() {
				wantError(t, "another scheme's card", errorOf(foreign.ParseCardAnswer(answer)), "another scheme")
			}
		}
	}
	request := CardRequest{KindPIP, CardReducedCompressed}
	wantError(t, "an odd sequence number", errorOf(pip.CardAnswer(nil, request, "123")), "even number")
	wantError(t, "a PIP from a PP", errorOf(pip.PP().CardAnswer(nil, request, "12")), "does not hold")
	wantError(t, "a fifth format", errorOf(pip.CardAnswer(nil, CardRequest{KindPIP, 5}, "12")), "four formats")
}

func TestExtractRefusesEveryFlaw(t *testing.T) {
	encode := func(change func(block []byte)) (p encodedPoint) {
		x := pad(TypeBSN, "999990019", [seedSize]byte{1})
		seed, block := x[1:1+seedSize], x[1+seedSize:]
		mask(seed, block)
		mask(block, seed)
		change(block)
		mask(block, seed)
		mask(seed, block)
		copy(p.x(), x[:])
		return p
	}
	good := encode(func([]byte) {})
	if must(extract(good)) != anna {
		t.Fatal("the unchanged block is another identity")
	}
	good[1] = 1
	flawed := []encodedPoint{good}
	for i := range brainpool.Size - 1 - seedSize {
		flawed = append(flawed, encode(func(block []byte) { block[i] ^= 0x80 }))
	}
	for i, p := range flawed {
		if _, err := extract(p); !errors.Is(err, errNoIdentity) {
			t.Errorf("flaw %d: %v", i, err)
		}
	}
}

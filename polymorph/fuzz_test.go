package polymorph

import (
	"bytes"
	"crypto/sha256"
	"testing"
)

// roundTrip demands that what parse accepts is written in a form that it reads
// back to the same.
func roundTrip[T any](f *testing.F, parse func([]byte) (T, error), write func(T) []byte, seeds ...[]byte) {
	for _, seed := range seeds {
		must(parse(seed))
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := parse(data)
		if err != nil {
			return
		}
		if second, err := parse(write(first)); err != nil || !bytes.Equal(write(second), write(first)) {
			t.Errorf("%x does not survive writing and reading: %v", data, err)
		}
	})
}

func asBytes[T any](write func(T) string) func(T) []byte {
	return func(v T) []byte { return []byte(write(v)) }
}

func FuzzMessage(f *testing.F) {
	s := newScheme(30)
	ring, pip := s.ring(town), s.pip(anna)
	extra := []Extra{Nonce("12345678"), {"n", ExtraNumber(-1)}, {"b", ExtraBinary{1}}}
	signed := map[string]bool{}
	for _, m := range []*Message{
		s.transform(pip, Order{Kind: KindVI, Recipient: town, Form: FormDeprecated}),
		s.transform(pip, Order{Kind: KindVP, Recipient: town, Diversifier: role, Extra: extra}),
		s.direct(DirectOrder{Kind: KindDEP, Identity: anna, Form: FormV1}, role),
		s.direct(DirectOrder{Kind: KindDEI, Identity: anna, AuthorizedParty: provider.OIN}, role),
		s.activate(Activation{Kind: KindPIP, Identity: anna, Verifiable: true}),
	} {
		signed[string(m.tbs)] = true
		f.Add(m.der)
		f.Add([]byte(m.Base64()))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if m, err := ParseMessage(data); err == nil && errorOf(ring.Decrypt(m)) == nil && !signed[string(m.tbs)] {
			t.Errorf("accepted %x, which nobody signed", data)
		}
	})
}

func FuzzPolymorphic(f *testing.F) {
	pip := newScheme(31).pip(anna)
	roundTrip(f, ParsePolymorphic, func(p Polymorphic) []byte { return p.plain().der() }, pip.der(), pip.PI().der(), pip.PP().der())
}

func FuzzCardAnswer(f *testing.F) {
	s := newScheme(32)
	for format := CardRegularUncompressed; format <= CardReducedUncompressed; format++ {
		f.Add(must(s.pip(anna).CardAnswer(s.rand, CardRequest{KindPIP, format}, "2601")))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if reading, err := s.public.ParseCardAnswer(data); err == nil {
			if got, err := ParsePolymorphic(reading.Value.plain().der()); err != nil || got.Header() != reading.Value.Header() {
				t.Errorf("%x gives a value that cannot travel: %v", data, err)
			}
		}
	})
}

func FuzzKeys(f *testing.F) {
	a := newScheme(33).authority
	source, _, err := a.MigrationKeys(nil, Migration{"merger", town, insurer}, role)
	y := a.PublicKeys()[0]
	roundTrip(f, ParseKeys, func(keys []*Key) []byte { return keys[0].File() },
		must(source, err).File(), must(a.DirectKey(town, role)).File(), y.File(), []byte(y.PublicPoint()))
}

func FuzzPseudonym(f *testing.F) {
	s := newScheme(34)
	p := s.login(s.pip(anna), town)
	p.diversifier = role
	roundTrip(f, s.ring(town).ParsePseudonym, Pseudonym.der, p.der(), []byte(p.Standard()), []byte(p.Short()), []byte(p.Compact()))
}

func FuzzMigrationPseudonym(f *testing.F) {
	s := newScheme(35)
	m := MigrationPseudonym{core: s.login(s.pip(anna), town).core, migration: Migration{"merger", town, insurer}}
	roundTrip(f, ParseMigrationPseudonym, asBytes(MigrationPseudonym.Base64), must(decodeBase64([]byte(m.Base64()))))
}

func FuzzIdentityRecord(f *testing.F) {
	roundTrip(f, ParseIdentityRecord, asBytes(IdentityRecord.Base64), must(decodeBase64([]byte(IdentityRecord{1, town.OIN, anna}.Base64()))))
}

func FuzzDiversifier(f *testing.F) {
	viaDER := func(d Diversifier) []byte {
		var got Diversifier
		err := readDER(sequence(func(w *writer) { w.diversifier(d) }), 0x30, func(r *reader) { got = r.diversifier() })
		return []byte(must(got, err).String())
	}
	roundTrip(f, func(text []byte) (Diversifier, error) { return ParseDiversifier(string(text)) }, viaDER, []byte("B=2,A=1"))
}

func FuzzBSN(f *testing.F) {
	roundTrip(f, func(text []byte) (BSN, error) { return ParseBSN(string(text)) }, asBytes(BSN.Digits), []byte("10082426"))
}

func FuzzOIN(f *testing.F) {
	roundTrip(f, func(text []byte) (OIN, error) { return ParseOIN(string(text)) }, asBytes(OIN.String), []byte(town.OIN.digits))
}

func FuzzStoredKeys(f *testing.F) {
	for name := range emptyBundles() {
		file := storedFile(name)
		f.Add(file[:len(file)-sha256.Size])
	}
	f.Fuzz(func(t *testing.T, der []byte) {
		sum := sha256.Sum256(der)
		for name, keys := range emptyBundles() {
			if keys.UnmarshalBinary(append(bytes.Clone(der), sum[:]...)) == nil {
				if err := keys.UnmarshalBinary(must(keys.MarshalBinary())); err != nil {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
	})
}

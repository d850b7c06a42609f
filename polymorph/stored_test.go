package polymorph

import (
	"bytes"
	"encoding"
	"fmt"
	"os"
	"testing"
)

type storable interface {
	encoding.BinaryMarshaler
	encoding.BinaryUnmarshaler
}

func emptyBundles() map[string]storable {
	return map[string]storable{
		"authority": new(Authority), "secrets": new(ActivationSecrets), "activation": new(ActivationKeys),
		"direct": new(DirectKeys), "transformer": new(Transformer), "issuer": new(CardIssuer),
	}
}

func storedFile(name string) []byte { return must(os.ReadFile("testdata/stored/" + name + ".bin")) }

// The expected values were computed in Python, from the formulas in
// docs/polymorph.md. If this test fails, every user's pseudonyms would change.
func TestStoredKeysKeepTheirMeaning(t *testing.T) {
	const pseudonym = "20260301|030FB6A8D43A5005D461C344E72C69E71302B1A6BD5C223B0269D999A32AF2EB6D927BA3AFF09C3C3B"
	b := emptyBundles()
	for name, keys := range b {
		if err := keys.UnmarshalBinary(storedFile(name)); err != nil || !bytes.Equal(must(keys.MarshalBinary()), storedFile(name)) {
			t.Fatalf("%s is not read and written as before: %v", name, err)
		}
	}
	a := b["authority"].(*Authority)
	for want, key := range map[string]*Key{
		"95ABD400266E22D24E4070FC6A4C1C84C8FADC5290E5742E2AB6FC200AE68048A9DD1262D5D7A600": must(a.IdentityKey(town)),
		"A48CDFFC591D324DD298E1F85375829915D346BF0AF3DA001A3582EC8124F23888996AE7B37F1EBF": must(a.PseudonymKey(town)),
		"063E54A22B8A477E673FD113188FE7A3A9BEDA14A1FEE8A204997FEC1555D0517A1CA6289C130E40": must(a.DirectKey(town, Diversifier{})),
	} {
		if got := fmt.Sprintf("%X", key.secret.Bytes()); got != want {
			t.Errorf("the %s is %s", key.Label(), got)
		}
	}

	activator := must(NewActivator(b["activation"].(*ActivationKeys), b["secrets"].(*ActivationSecrets)))
	s := &scheme{authority: a, activator: activator, transformer: b["transformer"].(*Transformer), public: activator.SchemeKeys()}
	pip := must(b["issuer"].(*CardIssuer).Verify(s.public, s.activate(Activation{Kind: KindPIP, Identity: anna, Verifiable: true}), anna))
	dep := must(activator.Direct(nil, DirectOrder{Kind: KindDEP, Identity: anna, Keys: b["direct"].(*DirectKeys)}, stamp))
	for route, p := range map[string]Pseudonym{"VP": s.login(pip, town), "DEP": must(s.ring(town).DecryptPseudonym(dep))} {
		if p.Short() != pseudonym {
			t.Errorf("a %s gives %s", route, p.Short())
		}
	}
}

func TestStoredKeysRefuseDamage(t *testing.T) {
	for name, keys := range emptyBundles() {
		wantError(t, name+" when empty", errorOf(keys.MarshalBinary()), "keys are empty")
		wantError(t, name+" from nothing", keys.UnmarshalBinary(nil), "checksum")
		damaged := storedFile(name)
		damaged[len(damaged)/2] ^= 1
		wantError(t, name+" with a bit changed", keys.UnmarshalBinary(damaged), "checksum")
		for other := range emptyBundles() {
			if other != name {
				wantError(t, other+" as "+name, keys.UnmarshalBinary(storedFile(other)), "the bytes hold")
			}
		}
	}
}

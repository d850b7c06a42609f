package polymorph_test

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/sluier-eid/sluier/polymorph"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func read(name string) []byte { return must(os.ReadFile("testdata/" + name)) }

// A service provider decrypts a pseudonym.
func Example() {
	ring, err := polymorph.ParseKeyRing(read("pseudonym.pem"), read("closing.pem"), read("scheme.pem"))
	if err != nil {
		log.Fatal(err)
	}
	message, err := polymorph.ParseMessage(read("vp.txt"))
	if err != nil {
		log.Fatal(err)
	}
	pseudonym, err := ring.DecryptPseudonym(message)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(pseudonym.Short())
	// Output: 20260301|030FB6A8D43A5005D461C344E72C69E71302B1A6BD5C223B0269D999A32AF2EB6D927BA3AFF09C3C3B
}

func ExampleKeyRing_DecryptIdentity() {
	ring := must(polymorph.ParseKeyRing(read("identity.pem"), read("scheme.pem")))
	identity := must(ring.DecryptIdentity(must(polymorph.ParseMessage(read("vi.txt")))))
	bsn := must(identity.BSN())
	fmt.Println(bsn, bsn.Digits())
	// Output: [redacted] 999990019
}

// All the roles in one program. In use, each runs apart with only its own keys.
func Example_scheme() {
	provider := polymorph.Party{OIN: polymorph.MustParseOIN("00000099000000000002"), KeySetVersion: 20260101}
	town := polymorph.Party{OIN: polymorph.MustParseOIN("00000099000000000003"), KeySetVersion: 20260301}

	// The authority hands out keys.
	authority := must(polymorph.GenerateAuthority(nil, 1))
	activationKeys := must(authority.ActivationKeys(polymorph.MustParseOIN("00000099000000000001")))
	activator := must(polymorph.NewActivator(activationKeys, must(polymorph.GenerateActivationSecrets(nil))))
	transformer := must(authority.Transformer(provider))
	ring := must(polymorph.NewKeyRing(append(authority.PublicKeys(), must(authority.PseudonymKey(town)), must(authority.ClosingKey(town)))...))

	// Once, a BSN becomes a PIP.
	bsn := must(polymorph.ParseBSN("999990019"))
	signed := must(activator.Activate(nil,
		polymorph.Activation{Kind: polymorph.KindPIP, Identity: bsn.Identity(), Recipient: provider},
		polymorph.Audit{Counter: 1, Time: time.Now()}))
	pip := must(activator.SchemeKeys().VerifyPIP(signed))

	// At each login, a fresh copy of it becomes a VP.
	login := func(counter uint64) *polymorph.Message {
		return must(transformer.Transform(nil, must(pip.Randomize(nil)),
			polymorph.Audit{Counter: counter, Time: time.Now()},
			polymorph.Order{Kind: polymorph.KindVP, Recipient: town}))[0]
	}
	first, second := login(1), login(2)
	fmt.Println("same message:", first.Base64() == second.Base64())
	fmt.Println("same pseudonym:", must(ring.DecryptPseudonym(first)) == must(ring.DecryptPseudonym(second)))
	// Output:
	// same message: false
	// same pseudonym: true
}

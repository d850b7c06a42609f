package xmlsec_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func encrypt(t testing.TB, certificates ...xmlsec.Certificate) string {
	t.Helper()
	container := messageNS.New("Encrypted")
	xt.Check(t, xmlsec.Encrypt(container, parse(t, message), "urn:dv", certificates))
	return string(xmlsec.Marshal(container))
}

func TestPeerDecrypts(t *testing.T) {
	alice, bob := xt.NewParty(t, "alice"), xt.NewParty(t, "bob")
	one, two := encrypt(t, alice.Certificate()), encrypt(t, alice.Certificate(), bob.Certificate())
	for name, tt := range map[string]struct {
		party    xt.Party
		document string
	}{"only key": {alice, one}, "first key": {alice, two}, "second key": {bob, two}} {
		t.Run(name, func(t *testing.T) {
			if got := tt.party.PeerDecrypt(t, []byte(tt.document), tt.party.Certificate().KeyName); !strings.Contains(got, ">999990019<") {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestDecryptFromPeer(t *testing.T) {
	alice := xt.NewParty(t, "alice")
	// The plaintext inherits its prefix, and xmlsec1 pads with random bytes.
	document := alice.PeerEncrypt(t, `<m:Encrypted xmlns:m="urn:m"><m:Message><m:Name>999990019</m:Name></m:Message></m:Encrypted>`, "urn:m:Message")
	el, err := xmlsec.Decrypt(parse(t, document), "urn:dv", alice.Key)
	xt.Check(t, err)
	if got := name(t, el); got != "999990019" {
		t.Errorf("got %q", got)
	}
}

func TestDecrypt(t *testing.T) {
	alice, bob := xt.NewParty(t, "alice"), xt.NewParty(t, "bob")
	document := encrypt(t, alice.Certificate())
	value := regexp.MustCompile(`CipherValue>([^<]+)<`).FindStringSubmatch(document)[1]
	for _, tt := range []struct{ name, xml, refusal string }{
		{"second of two keys", encrypt(t, bob.Certificate(), alice.Certificate()), ""},
		{"another's key", encrypt(t, bob.Certificate()), "does not open"},
		{"another recipient", xt.Replace(t, document, "urn:dv", "urn:other"), "0 EncryptedKey"},
		{"too many keys", encrypt(t, slices.Repeat(bob.Certificates(), 17)...), "17 EncryptedKey"},
		{"no whole block", xt.Replace(t, document, value, value[:60]), "does not open"},
		{"last blocks gone", xt.Replace(t, document, value, value[:64]), "does not open"},
		{"PKCS #1 v1.5", xt.Replace(t, document, "rsa-oaep-mgf1p", "rsa-1_5"), "not supported"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			_, err := xmlsec.Decrypt(parse(t, tt.xml), "urn:dv", alice.Key)
			xt.WantError(t, err, tt.refusal)
		})
	}
	if strings.Contains(encrypt(t, alice.Certificate()), value[:20]) {
		t.Error("the IV repeats")
	}
}

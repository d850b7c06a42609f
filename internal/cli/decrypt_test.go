package cli

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/sluier-eid/sluier/internal/testpeer"
	"github.com/sluier-eid/sluier/polymorph"
	"github.com/sluier-eid/sluier/polymorph/envelope"
)

func TestPolymorphScripts(t *testing.T) {
	dir, variables := providerFiles(t)
	runScripts(t, "polymorph", append(variables, "F="+dir)...)
}

func made[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// providerFiles writes what a town and an insurer would have on disk.
func providerFiles(t *testing.T) (dir string, variables []string) {
	dir = t.TempDir()
	write := func(name string, content []byte) {
		path := filepath.Join(dir, name)
		made(path, os.MkdirAll(filepath.Dir(path), 0o700))
		made(path, os.WriteFile(path, content, 0o600))
	}
	value := func(name, text string) {
		write(name, []byte(text+"\n"))
		variables = append(variables, strings.ToUpper(name)+"="+text)
	}
	party := func(n string, version int) polymorph.Party {
		return polymorph.Party{OIN: polymorph.MustParseOIN("0000009900000000000" + n), KeySetVersion: version}
	}
	provider, town, renewed, insurer := party("2", 1), party("3", 20260301), party("3", 20290301), party("4", 20260401)
	audit := polymorph.Audit{Time: time.Date(2026, 5, 17, 0, 0, 0, 0, time.UTC)}

	a := made(polymorph.GenerateAuthority(nil, 1))
	activator := made(polymorph.NewActivator(made(a.ActivationKeys(party("1", 0).OIN)), made(polymorph.GenerateActivationSecrets(nil))))
	person := made(polymorph.ParseBSN("999990019")).Identity()
	signed := made(activator.Activate(nil, polymorph.Activation{Kind: polymorph.KindPIP, Identity: person, Recipient: provider, Verifiable: true}, audit))
	pip := made(activator.SchemeKeys().VerifyPIP(signed))
	messages := made(made(a.Transformer(provider)).Transform(nil, pip, audit,
		polymorph.Order{Kind: polymorph.KindVI, Recipient: town, Extra: []polymorph.Extra{{Key: "Note", Value: polymorph.ExtraText("\x1b[2J")}}},
		polymorph.Order{Kind: polymorph.KindVP, Recipient: town},
		polymorph.Order{Kind: polymorph.KindVP, Recipient: insurer}))
	dep := made(activator.Direct(nil, polymorph.DirectOrder{
		Kind: polymorph.KindDEP, Identity: person, Keys: made(a.DirectKeys(town, polymorph.Diversifier{})), AuthorizedParty: provider.OIN,
	}, audit))
	vi, vp := messages[0].Base64(), messages[1].Base64()
	value("vi", vi)
	value("vp", vp)
	value("insurer_vp", messages[2].Base64())
	value("dep", dep.Base64())
	value("verifiable", signed.Base64())
	value("pip", string(made(pip.MarshalText())))
	value("y", a.PublicKeys()[0].PublicPoint())
	value("z", a.PublicKeys()[1].PublicPoint())
	value("identity", polymorph.IdentityRecord{SchemeKeySet: 1, Recipient: town.OIN, Identity: person}.Base64())
	write("vp.der", made(messages[1].MarshalBinary()))

	source, target, err := a.MigrationKeys(nil, polymorph.Migration{ID: "merger", Source: town, Target: insurer}, polymorph.Diversifier{})
	keys := map[string]*polymorph.Key{
		"town/identity.pem": made(a.IdentityKey(town)), "town/pseudonym.pem": made(a.PseudonymKey(town)),
		"town/closing.pem": made(a.ClosingKey(town)), "town/renewed.pem": made(a.ClosingKey(renewed)),
		"town/direct.pem": made(a.DirectKey(town, polymorph.Diversifier{})), "town/source.pem": made(source, err),
		"insurer/pseudonym.pem": made(a.PseudonymKey(insurer)), "insurer/closing.pem": made(a.ClosingKey(insurer)), "insurer/target.pem": target,
	}
	for name, key := range keys {
		write(name, key.File())
	}
	write("town/scheme.pem", made(activator.SchemeKeys().MarshalText()))
	write("insurer/scheme.pem", made(activator.SchemeKeys().MarshalText()))

	private := made(rsa.GenerateKey(rand.Reader, 2048))
	template := &x509.Certificate{SerialNumber: big.NewInt(0xC0FFEE)}
	cert := made(x509.ParseCertificate(made(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))))
	sealed := made(envelope.Seal(nil, keys["town/identity.pem"].File(), cert))
	write("town/identity.p7", sealed)
	write("identity.cms", pem.EncodeToMemory(&pem.Block{Type: "CMS", Bytes: sealed}))
	write("town/tls.pem", append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(private)})...))
	write("tls.p8", made(x509.MarshalPKCS8PrivateKey(private)))
	write("town/backup.zip", make([]byte, 1<<20))
	write("town/old/notes.txt", []byte("nothing"))

	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	write("windows.pem", made(utf16.Bytes([]byte(strings.ReplaceAll(string(keys["town/identity.pem"].File()), "\n", "\r\n")))))
	write("windows.csv", made(utf16.Bytes([]byte(`"`+vi+"\";\r\n\r\n"+vi))))
	write("mixed.txt", []byte(strings.Join([]string{vi, "hello", messages[2].Base64(), strings.Repeat("A", 200_000), vi, ""}, "\n")))
	return dir, variables
}

func TestDecryptPublishedMessages(t *testing.T) {
	dir := testpeer.Vectors(t, "polymorphic")
	var vectors struct {
		Decrypt []struct {
			Message   string
			SchemeKey string `json:"scheme_key"`
			Expected  struct{ Identifier string }
			Derived   struct {
				Standard string `json:"pseudonym_standard"`
			}
		}
	}
	made(dir, json.Unmarshal(made(os.ReadFile(filepath.Join(dir, "vectors.json"))), &vectors))
	args := []string{"decrypt", "--format=standard", "--keys", filepath.Join(dir, "dc"), "--keys", filepath.Join(dir, "ppd")}
	var in, want, got, stderr strings.Builder
	for _, v := range vectors.Decrypt {
		if compressed := len(v.SchemeKey) < 100; compressed {
			args = append(args, "--scheme-key", v.SchemeKey)
		}
		in.WriteString(v.Message + "\n")
		if len(v.Expected.Identifier) == 8 {
			want.WriteString("0")
		}
		want.WriteString(v.Expected.Identifier + v.Derived.Standard + "\n")
	}
	if status := Run(t.Context(), args, strings.NewReader(in.String()), &got, &stderr); status != 0 || got.Len() == 0 || got.String() != want.String() {
		t.Errorf("status %d, output\n%s\n%s", status, &got, &stderr)
	}
}

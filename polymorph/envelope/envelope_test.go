package envelope

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"encoding/pem"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/smallstep/pkcs7"

	"github.com/sluier-eid/sluier/internal/testpeer"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var holder = sync.OnceValues(func() (*rsa.PrivateKey, *x509.Certificate) {
	key := must(rsa.GenerateKey(rand.Reader, 2048))
	template := &x509.Certificate{SerialNumber: big.NewInt(0xC0FFEE), Subject: pkix.Name{CommonName: "Test town"}}
	return key, must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))))
})

func TestPublishedEnvelopes(t *testing.T) {
	dir := testpeer.Vectors(t, "polymorphic")
	file := func(name string) []byte { return must(os.ReadFile(filepath.Join(dir, name))) }
	var vectors struct {
		CMS []struct {
			File, Expected, Certificate string
			Key                         string `json:"rsa_key"`
		}
	}
	if err := json.Unmarshal(file("vectors.json"), &vectors); err != nil || len(vectors.CMS) == 0 {
		t.Fatal("no vectors: ", err)
	}
	stranger, _ := holder()
	for _, v := range vectors.CMS {
		e := must(Parse(file(v.File)))
		content := must(e.Open(must(x509.ParsePKCS8PrivateKey(file(v.Key))).(*rsa.PrivateKey)))
		if !bytes.Equal(bytes.ReplaceAll(content, []byte("\r"), nil), file(v.Expected)) {
			t.Errorf("%s holds\n%s", v.File, content)
		}
		if _, err := e.Open(stranger); err == nil || !strings.Contains(err.Error(), "serial number D17021F6B4322D9D") {
			t.Errorf("%s with another key: %v", v.File, err)
		}

		// Apart from what is random, ours is the same: 510 bytes come before the content.
		block, _ := pem.Decode(file(v.Certificate))
		ours, theirs := must(Seal(nil, content, must(x509.ParseCertificate(block.Bytes)))), file(v.File)
		if len(ours) != len(theirs) || !bytes.Equal(ours[:254], theirs[:254]) || !bytes.Equal(ours[510:540], theirs[510:540]) {
			t.Errorf("%s is laid out differently by Seal", v.File)
		}
	}
}

func TestEveryPadding(t *testing.T) {
	key, cert := holder()
	for n := range 18 {
		file := bytes.Repeat([]byte{1}, n)
		sealed := must(Seal(nil, file, cert))
		if ours, peer := must(must(Parse(sealed)).Open(key)), must(must(pkcs7.Parse(sealed)).Decrypt(cert, key)); !bytes.Equal(ours, file) || !bytes.Equal(peer, file) {
			t.Errorf("%d bytes came back as %x and %x", n, ours, peer)
		}
	}
}

func TestOpenSSLOpensOurs(t *testing.T) {
	key, cert := holder()
	path := filepath.Join(t.TempDir(), "key.pem")
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(testpeer.Program(t, "openssl"), "cms", "-decrypt", "-inform", "DER", "-inkey", path)
	cmd.Stdin = bytes.NewReader(must(Seal(nil, []byte("a key file"), cert)))
	if out, err := cmd.CombinedOutput(); err != nil || string(out) != "a key file" {
		t.Errorf("%s: %v", out, err)
	}
}

func TestRefusals(t *testing.T) {
	key, cert := holder()
	sealed := must(Seal(nil, []byte("a key file"), cert))
	open := func(der []byte) error {
		e, err := Parse(der)
		if err == nil {
			_, err = e.Open(key)
		}
		return err
	}
	badPadding := bytes.Clone(sealed)
	badPadding[len(sealed)-20] ^= 1 // in the IV, under the padding
	_, notRSA := Seal(nil, nil, &x509.Certificate{PublicKey: ed25519.PublicKey{}})
	for want, err := range map[string]error{
		"not the whole":  open(sealed[:len(sealed)-1]),
		"over the limit": open(make([]byte, maxSize+1)),
		"damaged":        open(badPadding),
		"does not use":   open(must(pkcs7.Encrypt([]byte("a key file"), []*x509.Certificate{cert}))),
		"2 recipients":   open(must(pkcs7.Encrypt([]byte("a key file"), []*x509.Certificate{cert, cert}))),
		"RSA key":        notRSA,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	key, cert := holder()
	f.Add(must(Seal(nil, []byte("a key file"), cert)))
	f.Fuzz(func(t *testing.T, der []byte) {
		if e, err := Parse(der); err == nil {
			if file, _ := e.Open(key); len(file) >= len(e.content.Ciphertext) {
				t.Errorf("%x opened without padding", der)
			}
		}
	})
}

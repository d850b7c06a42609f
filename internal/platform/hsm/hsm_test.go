package hsm

import (
	"strings"
	"testing"
)

func TestURI(t *testing.T) {
	const query = "?module-path=/m.so&pin-source=file:/pin"
	at, err := Key("pkcs11:token=My%20token;object=vault" + query).parse()
	if want := (address{"My token", "vault", "/m.so", "/pin"}); err != nil || at != want {
		t.Errorf("parsed as %v, %v", at, err)
	}
	for uri, advice := range map[Key]string{
		"pkcs11:token=a" + query:                              "object=LABEL",
		"pkcs11:token=a;token=b;object=c" + query:             "each once",
		"pkcs11:token=%zz;object=c" + query:                   "percent-encoded",
		"pkcs11:token=a;object=c" + query + "&pin-value=9137": "put that in a file",
	} {
		if _, err := uri.Wrap(nil); err == nil || !strings.Contains(err.Error(), advice) || strings.Contains(err.Error(), "9137") {
			t.Errorf("%s: %v", uri, err)
		}
	}
}

func FuzzURI(f *testing.F) {
	f.Add("pkcs11:token=a;object=b?module-path=c&pin-source=d")
	f.Fuzz(func(t *testing.T, uri string) {
		if at, err := Key(uri).parse(); err == nil && (at.token == "" || !strings.Contains(uri, "pin-source=")) {
			t.Errorf("accepted as %v", at)
		}
	})
}

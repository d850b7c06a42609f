//go:build pkcs11

package vault

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// It needs Debian's softhsm2.
func TestToken(t *testing.T) {
	t.Setenv("SOFTHSM2_CONF", file(t, "directories.tokendir = "+t.TempDir()+"\n"))
	if out, err := exec.Command("softhsm2-util", "--init-token", "--free", "--label", "test", "--pin", "246810", "--so-pin", "13579135").CombinedOutput(); err != nil {
		t.Fatalf("softhsm2-util: %v\n%s", err, out)
	}
	lock := func(token, object, pin string) *Lock {
		return NewLock(fmt.Sprintf("pkcs11:token=%s;object=%s?module-path=/usr/lib/softhsm/libsofthsm2.so&pin-source=%s", token, object, file(t, pin)))
	}
	v := At(t.TempDir())
	check(t, v.Under(lock("test", "vault", "246810\r\n")).Put("master", []byte(secret)))
	holdsNoPlainSecret(t, v)
	opens(t, v.Under(lock("test", "vault", "246810")), "master")

	for advice, wrong := range map[string]*Lock{
		"is wrong":          lock("test", "vault", "000000"),
		"no key named":      lock("test", "other", "246810"),
		"module's slots":    lock("other", "vault", "246810"),
		"encrypted (pkcs11": NewLock(file(t, first)),
	} {
		if _, err := v.Under(wrong).Get("master"); err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("want %q, got %v", advice, err)
		}
	}

	words := file(t, first)
	check(t, Relock(NewLock(words), v.Under(lock("test", "vault", "246810"))))
	check(t, Relock(lock("test", "second", "246810"), v.Under(NewLock(words))))
	opens(t, v.Under(lock("test", "second", "246810")), "master")
}

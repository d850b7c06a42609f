package vault

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"testing"
)

func TestRacersAgreeOnOneSecret(t *testing.T) {
	v := At(t.TempDir() + "/keys")
	got := make([][]byte, 16)
	var racers sync.WaitGroup
	for i := range got {
		racers.Go(func() {
			var err error
			if got[i], err = v.Once("s", func() ([]byte, error) { return []byte{byte(i)}, nil }); err != nil {
				t.Error(err)
			}
		})
	}
	racers.Wait()
	for _, secret := range got {
		if len(secret) != 1 || !bytes.Equal(secret, got[0]) {
			t.Fatalf("secrets differ: %v", got)
		}
	}
	if err := v.Delete("s"); err != nil {
		t.Fatal(err)
	}
	if _, err := v.Get("s"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after Delete: %v", err)
	}
}

func TestANameCannotLeaveTheVault(t *testing.T) {
	v := At(t.TempDir())
	for _, name := range []string{"", "..", "../x", "a/b", "/x"} {
		if err := v.Put(name, nil); err == nil {
			t.Errorf("Put(%q) succeeded", name)
		}
	}
}

func TestKey(t *testing.T) {
	v := At(t.TempDir())
	key := func(name string) *Key {
		k, err := v.Key(name)
		if err != nil {
			t.Fatal(err)
		}
		return k
	}
	a, again, other := key("a"), key("a"), key("b")
	value := []byte("192.0.2.1")
	sealed := a.Seal(value)

	if plain, err := again.Open(sealed); err != nil || !bytes.Equal(plain, value) {
		t.Errorf("Open = %q, %v", plain, err)
	}
	if bytes.Equal(sealed, a.Seal(value)) || bytes.Contains(sealed, value) {
		t.Error("a sealed value can be recognised")
	}
	if _, err := other.Open(sealed); err == nil {
		t.Error("another key opens it")
	}
	if _, err := a.Open(sealed[:5]); err == nil {
		t.Error("a cut value opens")
	}
	if !bytes.Equal(a.Tag(value), again.Tag(value)) || bytes.Equal(a.Tag(value), other.Tag(value)) {
		t.Error("tags do not follow the key")
	}
	if got := fmt.Sprintf("%#v %x", a, *a); got != "[key] [key]" {
		t.Errorf("prints as %s", got)
	}
}

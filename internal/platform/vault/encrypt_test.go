package vault

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	secret = "what must not be on the disk"
	first  = "één lange zin als wachtwoord"
	second = "another long passphrase"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func file(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func opens(t *testing.T, v Vault, name string) {
	t.Helper()
	if got, err := v.Get(name); err != nil || string(got) != secret {
		t.Errorf("%s = %q, %v", name, got, err)
	}
}

func holdsNoPlainSecret(t *testing.T, v Vault) {
	t.Helper()
	names, err := v.files()
	check(t, err)
	for _, name := range names {
		if content, err := v.Public().Get(name); err != nil || name != "public" && bytes.Contains(content, []byte(secret)) {
			t.Errorf("%s is plain, or unreadable: %v", name, err)
		}
	}
}

func TestANewVaultIsEncryptedFromTheStart(t *testing.T) {
	words := file(t, first)
	writer := NewLock(words)
	vaults := []Vault{At(t.TempDir()), At(t.TempDir())}
	for _, v := range vaults {
		check(t, v.Under(writer).Put("master", []byte(secret)))
		holdsNoPlainSecret(t, v)
	}

	reader := NewLock(words)
	for _, saved := range []string{first + "\n", "\ufeff" + first + "\r\n", "\xe9\xe9n" + first[5:], "e\u0301e\u0301n" + first[5:]} {
		check(t, os.WriteFile(words, []byte(saved), 0o600))
		clear(reader.keys)
		for _, v := range vaults {
			opens(t, v.Under(reader), "master")
		}
	}
	if n := len(reader.wrapper.(*passphrase).derived); n != 1 {
		t.Errorf("Argon2id ran %d times", n)
	}

	v := vaults[0].Under(reader)
	check(t, os.Rename(filepath.Join(v.dir, "master"), filepath.Join(v.dir, "other")))
	if _, err := v.Get("other"); err == nil {
		t.Error("a secret opens under another name")
	}
}

func TestALockedVaultIsNeitherReadNorWritten(t *testing.T) {
	v := At(t.TempDir())
	check(t, v.Under(NewLock(file(t, first))).Put("master", []byte(secret)))
	before, _ := v.files()
	for advice, lock := range map[string]*Lock{
		"set " + LockVariable: NewLock(""),
		"is not the one":      NewLock(file(t, second)),
		"cannot be read":      NewLock(second),
	} {
		_, once := v.Under(lock).Once("master", func() ([]byte, error) { return []byte("new"), nil })
		for _, err := range []error{once, v.Under(lock).Put("more", nil)} {
			if err == nil || errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), advice) || strings.Contains(err.Error(), second) {
				t.Errorf("want %q, got %v", advice, err)
			}
		}
	}
	if after, _ := v.files(); !slices.Equal(before, after) {
		t.Errorf("files went from %v to %v", before, after)
	}
	if err := At(t.TempDir()).Under(NewLock(file(t, "short"))).Put("master", nil); err == nil {
		t.Error("a short passphrase was taken")
	}
}

func TestEncryptingAPlainVault(t *testing.T) {
	plain := At(t.TempDir())
	v := plain.Under(NewLock(file(t, first)))
	check(t, plain.Put("old", []byte(secret)))
	check(t, plain.Put("public", []byte(secret)))
	check(t, v.Put("new", []byte(secret)))
	opens(t, plain, "new")

	// As after a crash: one file done, and the rest to do.
	for _, public := range [][]string{{"public", "old"}, {"public"}} {
		if n, err := v.Encrypt(public...); n != 1 || err != nil {
			t.Fatalf("encrypted %d: %v", n, err)
		}
		opens(t, v, "old")
		opens(t, v, "new")
	}
	holdsNoPlainSecret(t, v)
	opens(t, plain, "public")
}

func TestRelockSurvivesAnInterruption(t *testing.T) {
	from, to := NewLock(file(t, first)), NewLock(file(t, second))
	a, b := At(t.TempDir()).Under(from), At(t.TempDir()).Under(from)
	check(t, errors.Join(a.Put("master", []byte(secret)), b.Put("master", []byte(secret))))
	opensAll := func(lock *Lock) {
		t.Helper()
		clear(from.keys)
		clear(to.keys)
		opens(t, a.Under(lock), "master")
		opens(t, b.Under(lock), "master")
	}

	if Relock(to, a, b.Under(NewLock(""))) == nil {
		t.Fatal("a vault that does not open was relocked")
	}
	opensAll(from)

	// Stopped while the old wrappings were going.
	_, err := b.addWrappings(to)
	check(t, errors.Join(err, Relock(to, a)))
	opensAll(to)

	check(t, Relock(to, a, b))
	opensAll(to)
	for _, v := range []Vault{a, b} {
		if left, _ := v.wrappings(); len(left) != 1 {
			t.Errorf("wrappings left: %v", left)
		}
		if _, err := v.Get("master"); err == nil {
			t.Error("the old passphrase still opens it")
		}
	}
}

package password

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
)

func TestRules(t *testing.T) {
	shipped, err := ShippedList()
	if err != nil {
		t.Fatal(err)
	}
	insurer := Rules{DigitAndMark: true, Lists: []List{shipped}}
	for _, c := range []struct {
		password       string
		usual, insurer error
	}{
		{"Xk3!vq9", TooShort, TooShort},
		{"Xk3!vq9z", nil, nil},
		{"xk3!vq9z", TooPlain, nil},
		{"Xk3avq9z", TooPlain, NoDigitOrMark},
		{"drie paarse olifanten fietsen", nil, NoDigitOrMark},
		{"3 paarse olifanten, één fiets 🚲", nil, nil},
		{strings.Repeat("Xk3!vq9z", 128), nil, nil},
		{strings.Repeat("Xk3!vq9z", 128) + "x", TooLong, TooLong},
		{"ANNA.test-2026", HasUsername, HasUsername},
		{"1!1!1!1!1!1!1!1!1!", Guessable, Guessable},
		{"Welkom2026!", nil, Guessable},
		{"P@ssw0rd-26", nil, Guessable},
		{"Wachtwoord1!", nil, Guessable},
		{"#1Financiën", nil, Guessable},
		{"Qwerty123!", nil, Guessable},
	} {
		for rules, want := range map[*Rules]error{{}: c.usual, &insurer: c.insurer} {
			if got := rules.Check("anna.test", api.Password(c.password)); !errors.Is(got, want) {
				t.Errorf("%.40q with DigitAndMark=%t: %v, want %v", c.password, rules.DigitAndMark, got, want)
			}
		}
	}
}

func TestOperatorsListAsPeopleSaveIt(t *testing.T) {
	for name, content := range map[string]string{
		"plain":        "zorg\ncliënt\n",
		"Windows-1252": "Zorg \r\n\r\nCLI\xcbNT",
		"UTF-16":       "\xff\xfez\x00o\x00r\x00g\x00\r\x00\n\x00c\x00l\x00i\x00\xeb\x00n\x00t\x00",
	} {
		path := filepath.Join(t.TempDir(), "words")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if list, err := ReadList(path); err != nil || list.Len() != 2 || !list.Has("zorg") || !list.Has("Client") || list.Has("zorgen") {
			t.Errorf("%s: %d words, %v", name, list.Len(), err)
		}
	}
}

func TestHashes(t *testing.T) {
	h := NewHasher()
	own, err := h.Hash(t.Context(), "caf\u00e9")
	if err != nil {
		t.Fatal(err)
	}
	// From test.c of the reference implementation of Argon2.
	const reference = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4"
	for _, c := range []struct {
		password api.Password
		hash     string
		want     bool
	}{{"password", reference, true}, {"Password", reference, false}, {"cafe\u0301", own, true}, {"", None, false}} {
		if got, err := h.Matches(t.Context(), c.password, c.hash); err != nil || got != c.want {
			t.Errorf("%s: %t, %v", c.hash, got, err)
		}
	}
	if _, err := h.Matches(t.Context(), "password", "$argon2id$"); err == nil {
		t.Error("a damaged hash is taken for a wrong password")
	}
}

func TestAFloodHoldsNoMoreMemoryThanTheSlots(t *testing.T) {
	h := NewHasher()
	var inUse, most atomic.Int64
	var mu sync.Mutex
	argon2 := h.key
	h.key = func(password, salt []byte, _, kibibytes uint32, lanes uint8, size uint32) []byte {
		mu.Lock()
		most.Store(max(most.Load(), inUse.Add(int64(kibibytes))))
		mu.Unlock()
		defer inUse.Add(-int64(kibibytes))
		defer runtime.Gosched() // every caller that could get in, does
		return argon2(password, salt, 1, 8, lanes, size)
	}
	var flood sync.WaitGroup
	for range 2000 {
		flood.Go(func() {
			if _, err := h.Matches(t.Context(), "guess", None); err != nil {
				t.Error(err)
			}
		})
	}
	if flood.Wait(); most.Load() == 0 || most.Load() > 8*19<<10 {
		t.Errorf("%d KiB were in use at once", most.Load())
	}
}

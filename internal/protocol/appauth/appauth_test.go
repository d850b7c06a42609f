package appauth

import (
	"bytes"
	"crypto/sha256"
	"strings"
	"testing"
)

func TestStatementIsAsDescribed(t *testing.T) {
	want := sha256.Sum256([]byte("\x00\x00\x00\x0dsluier-app-v1\x00\x00\x00\x07approve\x00\x00\x00\x01A\x00\x00\x00\x02ch\x00\x00\x00\x00\x00\x00\x00\x04link"))
	if got := (Proof{App: "A", Challenge: []byte("ch")}).Statement(OpApprove, []byte("link")); !bytes.Equal(got, want[:]) {
		t.Errorf("%x", got)
	}
}

var (
	nonce = strings.Repeat("A", 22)
	links = map[string]bool{
		"sluier-app:BCDF." + nonce + "." + strings.Repeat("A", 43): true,
		" sluier-app:bcdf.\n" + nonce + ".\r\n":                    true,
		"sluier-app:BADF." + nonce + ".":                           false,
		"sluier-app:BCDF." + nonce + ".AAAA":                       false,
		"sluier-app:BCDF..":                                        false,
		"https://example.org/":                                     false,
	}
)

func TestParseLink(t *testing.T) {
	for text, valid := range links {
		if _, err := ParseLink(text); (err == nil) != valid {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func FuzzParseLink(f *testing.F) {
	for text := range links {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if link, err := ParseLink(text); err == nil {
			if again, err := ParseLink(link.Text()); err != nil || again.Text() != link.Text() {
				t.Errorf("%q does not survive being written: %v", text, err)
			}
		}
	})
}

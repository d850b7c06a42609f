package book

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/internal/compartment/accounts/refusal"
)

func TestPolicyRefusesWhatWeakensThePreset(t *testing.T) {
	alert := []string{"security@example.org"}
	for want, p := range map[string]Policy{
		"at most 3 tries":    {Preset: api.PresetInsurer, Alert: alert, Tries: 4},
		"at most 365 days":   {Preset: api.PresetInsurer, Alert: alert, PasswordLifetime: 366 * day},
		"an alert address":   {Preset: api.PresetInsurer},
		"not a mail address": {Alert: []string{"security"}},
		"unknown policy":     {Preset: "strict"},
		"negative":           {LockOut: -time.Second},
		"word list":          {WordLists: []string{t.TempDir() + "/missing"}},
	} {
		if err := p.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAFullQueueRefusesAtOnce(t *testing.T) {
	var b Book // has no store to touch
	b.turns.waiting.Store(maxWaiting)
	if err := b.try(t.Context(), guess{}); !errors.Is(err, refusal.Busy) {
		t.Error(err)
	}
}

var contacts = map[string]string{
	"06-12 34 56 78":        "+31612345678",
	"+31 (0)6 12345678":     "+31612345678",
	"0032 470.12.34.56":     "+32470123456",
	"020-1234567":           "",
	"061234567":             "",
	"612345678":             "",
	" Anna@Example.ORG ":    "anna@example.org",
	"a+b@example.org":       "a+b@example.org",
	"Anna <a@example.org>":  "",
	"a@example.org\r\nBcc:": "",
	"a@localhost":           "",
}

func parseContact(typed string) string {
	phone, _ := ParsePhone(typed)
	email, _ := ParseEmail(typed)
	return string(phone) + string(email)
}

func TestContactDataAsPeopleTypeIt(t *testing.T) {
	for typed, want := range contacts {
		if got := parseContact(typed); got != want {
			t.Errorf("%q is read as %q, want %q", typed, got, want)
		}
	}
}

func FuzzContactData(f *testing.F) {
	for typed := range contacts {
		f.Add(typed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		if got := parseContact(typed); parseContact(got) != got || strings.ContainsAny(got, "\r\n <>,") {
			t.Errorf("%q is read as %q", typed, got)
		}
	})
}

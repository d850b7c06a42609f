// Package code makes the short secrets that people copy from a letter, a mail,
// a text message or a list, and reads them as people type them.
package code

import (
	"crypto/rand"
	"fmt"
	"log/slog"
	"strings"
	"unicode"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// Without vowels a code spells nothing, and without 0 and 1 it cannot be misread.
const alphabet = "BCDFGHJKLMNPQRSTVWXZ23456789"

// A Code is in capitals, without separators. It prints as redacted.
type Code string

// A Prefix tells a service desk what a code is for.
type Prefix string

// The prefixes.
const (
	Activation Prefix = "A"
	Recovery   Prefix = "H"
	Email      Prefix = "E"
)

// New returns the prefix and eight random characters: 38 bits.
func New(prefix Prefix) Code { return Code(prefix) + draw(alphabet, 8) }

// Digits returns n random digits.
func Digits(n int) Code { return draw("0123456789", n) }

func draw(from string, n int) Code {
	drawn := make([]byte, 0, n)
	for b := make([]byte, 1); len(drawn) < n; {
		// A byte beyond the last whole round of the alphabet would favour its start.
		if rand.Read(b); int(b[0]) < 256-256%len(from) {
			drawn = append(drawn, from[int(b[0])%len(from)])
		}
	}
	return Code(drawn)
}

// Read takes a code in any letter case, with any spaces and dashes.
func Read(typed string) Code {
	return Code(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToUpper(r)
		}
		return -1
	}, typed))
}

// Written returns the code in groups of three, for a person to copy.
func (c Code) Written() string {
	var groups []string
	for rest := string(c); rest != ""; rest = rest[min(3, len(rest)):] {
		groups = append(groups, rest[:min(3, len(rest))])
	}
	return strings.Join(groups, "-")
}

// Format keeps the code out of formatted text.
func (Code) Format(f fmt.State, verb rune) { redacted.Value{}.Format(f, verb) }

// LogValue keeps the code out of logs.
func (Code) LogValue() slog.Value { return redacted.Value{}.LogValue() }

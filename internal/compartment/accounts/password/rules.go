package password

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sluier-eid/sluier/internal/api"
)

// Lengths of a password.
const (
	MinLetters        = 8
	PassphraseLetters = 16
	MaxBytes          = 1024
)

// A Weakness is why a password may not be chosen, and the key of its text.
type Weakness string

// The weaknesses.
const (
	TooShort      Weakness = "password-short"
	TooLong       Weakness = "password-long"
	HasUsername   Weakness = "password-has-username"
	TooPlain      Weakness = "password-plain"
	NoDigitOrMark Weakness = "password-digit-and-mark"
	Guessable     Weakness = "password-guessable"
)

func (w Weakness) Error() string { return string(w) }

// Rules say what a password must be like. Every character is allowed, so that
// nothing that a password manager makes is refused for its alphabet.
type Rules struct {
	// DigitAndMark demands a digit and a punctuation mark at any length.
	// Otherwise a password has all four kinds of character, or is a passphrase.
	DigitAndMark bool
	// Lists hold the words that a password may not be built on.
	Lists []List
}

// Check returns the password's [Weakness], or nil.
func (r Rules) Check(username string, password api.Password) error {
	text := string(password)
	has := func(kind func(rune) bool) bool { return strings.ContainsFunc(text, kind) }
	letters, digitAndMark := utf8.RuneCountInString(text), has(unicode.IsDigit) && has(isMark)
	switch {
	case len(text) > MaxBytes:
		return TooLong
	case letters < MinLetters:
		return TooShort
	case strings.Contains(strings.ToLower(text), strings.ToLower(username)):
		return HasUsername
	case r.DigitAndMark && !digitAndMark:
		return NoDigitOrMark
	case !r.DigitAndMark && letters < PassphraseLetters && (!digitAndMark || !has(unicode.IsUpper) || !has(unicode.IsLower)):
		return TooPlain
	case monotonous(text) || r.listed(text):
		return Guessable
	}
	return nil
}

func isMark(r rune) bool { return unicode.IsPunct(r) || unicode.IsSymbol(r) }

func monotonous(text string) bool {
	seen := map[rune]bool{}
	for _, r := range text {
		seen[r] = true
	}
	return len(seen) < 4
}

func (r Rules) listed(text string) bool {
	for _, stem := range stems(text) {
		for _, list := range r.Lists {
			if list.Has(stem) {
				return true
			}
		}
	}
	return false
}

// stems returns what a guesser would have started from: "P@ssw0rd-26" is
// "password" with a tail and two look-alikes.
func stems(text string) []string {
	whole := fold(text)
	notLetter := func(r rune) bool { return !unicode.IsLetter(r) }
	bare := strings.TrimFunc(whole, notLetter)
	found := []string{whole, bare}
	for _, one := range []string{"i", "l"} {
		plain := strings.NewReplacer("0", "o", "1", one, "!", one, "3", "e", "4", "a", "@", "a", "5", "s", "$", "s", "7", "t")
		found = append(found, plain.Replace(bare), plain.Replace(strings.TrimRightFunc(whole, notLetter)))
	}
	return found
}

package polymorph

import (
	"errors"
	"strings"
	"unique"
)

const bsnLength = 9

// A BSN is a Dutch citizen service number that passes the 11-proof. BSNs can be
// compared with == and used as map keys. The zero value is no BSN.
//
// fmt and log/slog print a BSN as "[redacted]". Only [BSN.Digits] and
// [BSN.MarshalText] reveal it, so do not log a struct with a BSN in it as JSON.
type BSN struct {
	redacted
	// fmt prints unexported fields without calling their methods. Of a handle
	// it then shows only an address.
	digits unique.Handle[string]
}

// ParseBSN reads a BSN of nine digits, or of eight when its leading zero was
// left off. Its errors never repeat the input.
func ParseBSN(s string) (BSN, error) {
	if len(s) < bsnLength-1 || len(s) > bsnLength || !allDigits(s) {
		return BSN{}, errors.New("a BSN is 9 digits, with no spaces or dots")
	}
	s = padBSN(s)
	sum := -int(s[bsnLength-1] - '0')
	for i := range bsnLength - 1 {
		sum += (bsnLength - i) * int(s[i]-'0')
	}
	if sum%11 != 0 || s == "000000000" {
		return BSN{}, errors.New("the BSN fails the 11-proof; check it for a typing error")
	}
	return BSN{digits: unique.Make(s)}, nil
}

// Digits reveals the nine digits, or "" for the zero BSN.
func (b BSN) Digits() string {
	if b.IsZero() {
		return ""
	}
	return b.digits.Value()
}

// IsZero reports whether b is the zero value.
func (b BSN) IsZero() bool { return b == BSN{} }

// Identity returns the BSN as an identity to activate.
func (b BSN) Identity() Identity { return Identity{kind: TypeBSN, identifier: b.digits} }

// MarshalText reveals the digits, for transport.
func (b BSN) MarshalText() ([]byte, error) { return []byte(b.Digits()), nil }

// UnmarshalText is [ParseBSN], except that empty text gives the zero BSN.
func (b *BSN) UnmarshalText(text []byte) (err error) {
	if *b = (BSN{}); len(text) > 0 {
		*b, err = ParseBSN(string(text))
	}
	return err
}

func padBSN(s string) string { return strings.Repeat("0", max(0, bsnLength-len(s))) + s }

func allDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

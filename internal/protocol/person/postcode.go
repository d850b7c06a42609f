package person

import (
	"errors"
	"regexp"
	"strings"

	"github.com/sluier-eid/sluier/internal/protocol/redacted"
)

// A Postcode is a Dutch one. Postcodes compare with ==. The zero value is none.
type Postcode struct {
	redacted.Value
	text string
}

var postcode = regexp.MustCompile(`^[1-9]\d{3}[A-Za-z]{2}$`)

// ParsePostcode reads a postcode in either case, with or without a space.
func ParsePostcode(s string) (Postcode, error) {
	s = strings.Join(strings.Fields(s), "")
	if !postcode.MatchString(s) {
		return Postcode{}, errors.New("a postcode is four digits and two letters, as in 1234 AB")
	}
	return Postcode{text: s[:4] + " " + strings.ToUpper(s[4:])}, nil
}

// IsZero reports whether p is the zero value.
func (p Postcode) IsZero() bool { return p.text == "" }

// Text reveals the postcode as it stands on an envelope.
func (p Postcode) Text() string { return p.text }

// MarshalText reveals the postcode, for transport.
func (p Postcode) MarshalText() ([]byte, error) { return []byte(p.text), nil }

// UnmarshalText is [ParsePostcode], except that empty text gives the zero value.
func (p *Postcode) UnmarshalText(text []byte) (err error) {
	if *p = (Postcode{}); len(text) > 0 {
		*p, err = ParsePostcode(string(text))
	}
	return err
}

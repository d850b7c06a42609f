package polymorph

import (
	"database/sql/driver"
	"errors"
)

const oinLength = 20

// An OIN is the 20-digit number of an organisation. OINs can be compared with
// == and used as map keys. The zero value is no OIN, and is "" as text.
type OIN struct{ digits string }

// ParseOIN reads an OIN.
func ParseOIN(s string) (OIN, error) {
	if len(s) != oinLength || !allDigits(s) {
		return OIN{}, errors.New("an OIN is exactly 20 digits, leading zeros included")
	}
	return OIN{s}, nil
}

// MustParseOIN is [ParseOIN] for constants: it panics on an error.
func MustParseOIN(s string) OIN {
	oin, err := ParseOIN(s)
	if err != nil {
		panic("polymorph: " + err.Error())
	}
	return oin
}

// String returns the 20 digits.
func (o OIN) String() string { return o.digits }

// IsZero reports whether o is the zero value.
func (o OIN) IsZero() bool { return o == OIN{} }

// MarshalText returns the 20 digits.
func (o OIN) MarshalText() ([]byte, error) { return []byte(o.digits), nil }

// UnmarshalText is [ParseOIN], except that empty text gives the zero OIN.
func (o *OIN) UnmarshalText(text []byte) (err error) {
	if *o = (OIN{}); len(text) > 0 {
		*o, err = ParseOIN(string(text))
	}
	return err
}

// Value stores the OIN in an SQL text column.
func (o OIN) Value() (driver.Value, error) { return o.digits, nil }

// Scan reads an SQL text column. NULL gives the zero OIN.
func (o *OIN) Scan(column any) error { return scanText(o, column) }

package polymorph

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
)

// A PIP is a polymorphic identity and pseudonym in one, without a signature. A
// means of login holds one, and hands out a freshly randomised copy each time.
//
// A PIP, [PI] or [PP] is immutable, prints as "[redacted]", and is base64 in
// JSON and SQL. The zero value is none: "" in JSON, NULL in SQL.
type PIP struct{ value }

// A PI is a polymorphic identity: it can become a VI for any recipient.
type PI struct{ value }

// A PP is a polymorphic pseudonym: it can become a VP for any recipient.
type PP struct{ value }

// Polymorphic is a [PIP], [PI] or [PP].
type Polymorphic interface {
	Header() Header
	MarshalText() ([]byte, error)
	plain() value
}

type value struct {
	redacted
	content *content
}

type content struct {
	header     Header
	ciphertext ciphertext
}

var errNoValue = errors.New("the polymorphic value is empty")

func newValue(h Header, c ciphertext) value { return value{content: &content{h, c}} }

// ParsePolymorphic reads an unsigned PIP, PI or PP from base64 or DER.
func ParsePolymorphic(data []byte) (Polymorphic, error) {
	v, err := parseValue(data, 0)
	if err != nil {
		return nil, err
	}
	return v.typed(), nil
}

// ParsePIP reads an unsigned PIP from base64 or DER. For a signed one see
// [SchemeKeys.VerifyPIP].
func ParsePIP(data []byte) (PIP, error) {
	v, err := parseValue(data, KindPIP)
	return PIP{v}, err
}

// parseValue takes any polymorphic kind if want is zero.
func parseValue(data []byte, want Kind) (v value, err error) {
	_, err = readEncoded("polymorphic value", data, func(r *reader) {
		switch id := r.oid(); {
		case want != 0 && id != layouts[want].oid:
			r.misplaced(id, "an unsigned "+want.String())
		case !layouts[kindOfBody(id)].polymorphic:
			r.misplaced(id, "an unsigned PIP, PI or PP")
		default:
			v = newValue(r.body(kindOfBody(id)))
		}
	})
	if err != nil {
		return value{}, err
	}
	return v, nil
}

func (v value) plain() value { return v }

func (v value) typed() Polymorphic {
	switch v.Header().Kind {
	case KindPI:
		return PI{v}
	case KindPP:
		return PP{v}
	}
	return PIP{v}
}

// IsZero reports whether this is the zero value.
func (v value) IsZero() bool { return v.content == nil }

// Header returns what is not encrypted.
func (v value) Header() Header {
	if v.IsZero() {
		return Header{}
	}
	return v.content.header
}

// halfOf returns which half of v's ciphertext is its PI or its PP.
func (v value) halfOf(kind Kind) (int, error) {
	switch own := v.Header().Kind; {
	case v.IsZero():
		return 0, errNoValue
	case own == kind, own == KindPIP && kind == KindPI:
		return 0, nil
	case own == KindPIP && kind == KindPP:
		return 1, nil
	default:
		return 0, fmt.Errorf("a %s does not hold a %s", own, kind)
	}
}

// as returns v itself, or the half of a PIP that is of the given kind.
func (v value) as(kind Kind) (value, error) {
	half, err := v.halfOf(kind)
	if err != nil {
		return value{}, err
	}
	h := v.Header()
	if h.Kind == kind {
		return v, nil
	}
	if h.Kind = kind; kind == KindPI {
		h.Type = 0
	}
	return newValue(h, v.content.ciphertext.half(half)), nil
}

// PI returns the identity half. It can be linked to p until it is randomised.
func (p PIP) PI() PI {
	half, _ := p.as(KindPI) // fails only for the zero PIP, whose halves are zero
	return PI{half}
}

// PP returns the pseudonym half. It can be linked to p until it is randomised.
func (p PIP) PP() PP {
	half, _ := p.as(KindPP) // as in PI
	return PP{half}
}

func (v value) randomize(rand io.Reader) (value, error) {
	if v.IsZero() {
		return v, errNoValue
	}
	t, err := randomScalar(rand)
	if err != nil {
		return value{}, err
	}
	return newValue(v.content.header, v.content.ciphertext.randomize(t)), nil
}

// Randomize returns a PIP of the same person that cannot be linked to p.
func (p PIP) Randomize(rand io.Reader) (PIP, error) {
	v, err := p.randomize(rand)
	return PIP{v}, err
}

// Randomize returns a PI of the same person that cannot be linked to p.
func (p PI) Randomize(rand io.Reader) (PI, error) {
	v, err := p.randomize(rand)
	return PI{v}, err
}

// Randomize returns a PP of the same person that cannot be linked to p.
func (p PP) Randomize(rand io.Reader) (PP, error) {
	v, err := p.randomize(rand)
	return PP{v}, err
}

// MarshalBinary returns the DER.
func (v value) MarshalBinary() ([]byte, error) { return v.der(), nil }

// MarshalText returns the base64 of the DER.
func (v value) MarshalText() ([]byte, error) { return encodeBase64(v.der()), nil }

// Value stores the base64 of the DER in an SQL text column.
func (v value) Value() (driver.Value, error) { return textColumn(encodeBase64(v.der())), nil }

func (v value) der() []byte {
	if v.IsZero() {
		return nil
	}
	return marshalBody(v.content.header, v.content.ciphertext)
}

func (v *value) unmarshal(data []byte, kind Kind) (err error) {
	if *v = (value{}); len(data) > 0 {
		*v, err = parseValue(data, kind)
	}
	return err
}

// UnmarshalText reads base64 or DER.
func (p *PIP) UnmarshalText(text []byte) error { return p.unmarshal(text, KindPIP) }

// UnmarshalText reads base64 or DER.
func (p *PI) UnmarshalText(text []byte) error { return p.unmarshal(text, KindPI) }

// UnmarshalText reads base64 or DER.
func (p *PP) UnmarshalText(text []byte) error { return p.unmarshal(text, KindPP) }

// UnmarshalBinary reads base64 or DER.
func (p *PIP) UnmarshalBinary(data []byte) error { return p.UnmarshalText(data) }

// UnmarshalBinary reads base64 or DER.
func (p *PI) UnmarshalBinary(data []byte) error { return p.UnmarshalText(data) }

// UnmarshalBinary reads base64 or DER.
func (p *PP) UnmarshalBinary(data []byte) error { return p.UnmarshalText(data) }

// Scan reads an SQL column of base64 or DER.
func (p *PIP) Scan(column any) error { return scanText(p, column) }

// Scan reads an SQL column of base64 or DER.
func (p *PI) Scan(column any) error { return scanText(p, column) }

// Scan reads an SQL column of base64 or DER.
func (p *PP) Scan(column any) error { return scanText(p, column) }

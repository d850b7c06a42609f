package polymorph

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"golang.org/x/crypto/cryptobyte/asn1"
)

const maxDiversifier = 1024

// A Diversifier gives one person several unlinkable pseudonyms at one
// recipient, for instance one for each role. Diversifiers can be compared with
// ==. The zero value is no diversifier.
type Diversifier struct{ text string }

var errDiversifier = errors.New(`a diversifier reads "Key=Value,Key=Value", in at most 1024 ASCII characters, with each key once and no space around a key or value`)

// ParseDiversifier reads "K1=V1,K2=V2", with the keys in any order. The empty
// string gives the zero value.
func ParseDiversifier(s string) (Diversifier, error) {
	if s == "" {
		return Diversifier{}, nil
	}
	if len(s) > maxDiversifier || !isPrintable(s) {
		return Diversifier{}, errDiversifier
	}
	items := map[string]string{}
	for item := range strings.SplitSeq(s, ",") {
		key, value, ok := strings.Cut(item, "=")
		if !ok || key == "" || items[key] != "" || strings.TrimSpace(key)+"="+strings.TrimSpace(value) != item {
			return Diversifier{}, errDiversifier
		}
		items[key] = item
	}
	var sorted []string
	for _, key := range slices.Sorted(maps.Keys(items)) {
		sorted = append(sorted, items[key])
	}
	return Diversifier{strings.Join(sorted, ",")}, nil
}

// String returns "K1=V1,K2=V2", with the keys sorted.
func (d Diversifier) String() string { return d.text }

// IsZero reports whether d is the zero value.
func (d Diversifier) IsZero() bool { return d.text == "" }

// MarshalText is [Diversifier.String].
func (d Diversifier) MarshalText() ([]byte, error) { return []byte(d.text), nil }

// UnmarshalText is [ParseDiversifier].
func (d *Diversifier) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDiversifier(string(text))
	return err
}

func (r *reader) diversifier() Diversifier {
	if !r.next(constructed(0)) {
		return Diversifier{}
	}
	var items []string
	r.nested(constructed(0), "diversifier", func(r *reader) {
		for r.more() {
			r.nested(asn1.SEQUENCE, "diversifier", func(r *reader) {
				key, value := r.text("diversifier"), r.text("diversifier")
				// Keys are derived from the text form, which must not be ambiguous.
				r.expect(!strings.ContainsAny(key, ",=") && !strings.Contains(value, ","), "diversifier")
				items = append(items, key+"="+value)
			})
		}
	})
	text := strings.Join(items, ",")
	d, err := ParseDiversifier(text)
	r.expect(err == nil && d.text == text, "diversifier")
	return d
}

func (w *writer) diversifier(d Diversifier) {
	if d.IsZero() {
		return
	}
	w.nested(constructed(0), func(w *writer) {
		for item := range strings.SplitSeq(d.text, ",") {
			key, value, _ := strings.Cut(item, "=")
			w.nested(asn1.SEQUENCE, func(w *writer) {
				w.text(key)
				w.text(value)
			})
		}
	})
}

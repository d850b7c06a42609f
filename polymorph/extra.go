package polymorph

import (
	"errors"
	"regexp"
	"unicode/utf8"

	"golang.org/x/crypto/cryptobyte/asn1"
)

// An Extra is an element that a message in [FormV2] carries signed but not
// encrypted. Order is kept and a key may repeat.
type Extra struct {
	Key   string
	Value ExtraValue
}

// An ExtraValue is an [ExtraText], an [ExtraNumber] or an [ExtraBinary].
type ExtraValue interface{ write(*writer) }

type (
	// ExtraText is text in UTF-8.
	ExtraText string
	// ExtraNumber is an integer.
	ExtraNumber int64
	// ExtraBinary is any bytes.
	ExtraBinary []byte
)

func (v ExtraText) write(w *writer)   { w.bytes(asn1.UTF8String, []byte(v)) }
func (v ExtraNumber) write(w *writer) { w.number(int64(v)) }
func (v ExtraBinary) write(w *writer) { w.bytes(asn1.OCTET_STRING, v) }

const nonceKey = "RP:Nonce"

var noncePattern = regexp.MustCompile(`^[0-9A-Za-z]*$`)

// Nonce returns the element that carries a service provider's nonce, which
// must be 8 to 128 letters and digits.
func Nonce(nonce string) Extra { return Extra{nonceKey, ExtraText(nonce)} }

// Nonce returns the service provider's nonce, or "" if there is none.
func (m *Message) Nonce() string {
	for _, e := range m.Extra {
		if text, ok := e.Value.(ExtraText); ok && e.Key == nonceKey {
			return string(text)
		}
	}
	return ""
}

func (e Extra) check() error {
	text, _ := e.Value.(ExtraText)
	switch {
	case e.Key == "" || !isPrintable(e.Key) || e.Value == nil:
		return errors.New("an extra element needs a key in ASCII and a value")
	case !utf8.ValidString(string(text)):
		return errors.New("the text of an extra element must be UTF-8")
	case e.Key == nonceKey && (len(text) < 8 || len(text) > 128 || !noncePattern.MatchString(string(text))):
		return errors.New("a nonce is 8 to 128 letters and digits")
	}
	return nil
}

func (r *reader) extras() (extras []Extra) {
	const name = "extra element"
	r.nested(constructed(2), name, func(r *reader) {
		for r.more() {
			r.nested(asn1.SEQUENCE, name, func(r *reader) {
				extras = append(extras, Extra{r.text(name), r.extraValue(name)})
			})
		}
	})
	return extras
}

func (r *reader) extraValue(name string) ExtraValue {
	switch {
	case r.next(asn1.UTF8String):
		text := r.bytes(asn1.UTF8String, name)
		r.expect(utf8.Valid(text), name)
		return ExtraText(text)
	case r.next(asn1.INTEGER):
		var n int64
		r.expect(r.rest.ReadASN1Integer(&n), name)
		return ExtraNumber(n)
	}
	return append(ExtraBinary{}, r.bytes(asn1.OCTET_STRING, name)...)
}

func (w *writer) extras(extras []Extra) {
	w.nested(constructed(2), func(w *writer) {
		for _, e := range extras {
			w.nested(asn1.SEQUENCE, func(w *writer) {
				w.text(e.Key)
				e.Value.write(w)
			})
		}
	})
}

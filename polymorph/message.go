package polymorph

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"golang.org/x/crypto/cryptobyte/asn1"
)

const dateLayout = "20060102"

// A Message is a signed PI, PP, PIP, VI, VP, DEI or DEP. Its fields are for
// reading only, and prove nothing until a [KeyRing] or [SchemeKeys] has
// verified it. It prints as "[redacted]"; [Message.Base64] gives what to send.
type Message struct {
	redacted
	Header
	Form Form
	// Audit is the encrypted [Audit] element.
	Audit [auditSize]byte
	// SigningKey is the version of U, in any kind but a VI or VP.
	SigningKey int
	// Issued is the first day of the month of issue, in FormV2.
	Issued time.Time
	Extra  []Extra

	ciphertext ciphertext
	algorithm  oid
	signature  signature
	proof      *proof
	der, tbs   []byte
}

// ParseMessage reads a message from base64 or DER, without verifying it. It
// refuses a value that is not signed.
func ParseMessage(data []byte) (*Message, error) {
	m := new(Message)
	der, err := readEncoded("message", data, func(r *reader) {
		id := r.oid()
		if id != verifiableOIDs[FormV1] && id != verifiableOIDs[FormV2] {
			r.signed(m, id)
			return
		}
		r.nested(asn1.SEQUENCE, "signed PIP", func(r *reader) { r.signed(m, r.oid()) })
		r.expect(m.Kind == KindPIP && verifiableOIDs[m.Form] == id, "signed PIP")
		m.proof = r.proof()
	})
	if err != nil {
		return nil, err
	}
	m.der = der
	return m, nil
}

// signed reads what follows the OID in a signed form.
func (r *reader) signed(m *Message, id oid) {
	f, ok := formOf(id)
	if !ok {
		r.misplaced(id, "a signed message")
		return
	}
	m.Form, m.algorithm = f.form, f.algorithm
	m.tbs = r.nested(asn1.SEQUENCE, "signed part", func(r *reader) { r.toBeSigned(m, f.kind) })
	r.nested(asn1.SEQUENCE, "signature", func(r *reader) {
		if r.oid() != f.algorithm {
			r.fail("the signature algorithm is not that of a %s in the %s form", f.kind, f.form)
		}
		m.signature = r.signature()
	})
}

func (r *reader) toBeSigned(m *Message, kind Kind) {
	l := layouts[kind]
	r.nested(asn1.SEQUENCE, "body", func(r *reader) {
		if id := r.oid(); id != l.oid {
			r.misplaced(id, "the body of a "+l.name)
		}
		m.Header, m.ciphertext = r.body(kind)
	})
	audit := r.bytes(asn1.OCTET_STRING, "audit element")
	r.expect(len(audit) == auditSize, "audit element")
	copy(m.Audit[:], audit)
	if l.activated {
		m.SigningKey = r.number("signing key version")
	}
	if m.Form != FormV2 {
		return
	}
	issued, err := time.Parse(dateLayout, r.text("month of issue"))
	r.expect(err == nil && issued.Day() == 1, "month of issue")
	m.Issued = issued
	if !l.polymorphic && r.more() {
		m.Extra = r.extras()
	}
}

// seal completes and signs a message of which the rest is filled in.
func (m *Message) seal(now time.Time, sign func(algorithm oid, tbs []byte) (signature, error)) error {
	f, err := findForm(m.Kind, m.Form)
	if err != nil {
		return err
	}
	if len(m.Extra) > 0 && m.Form != FormV2 {
		return fmt.Errorf("the %s form cannot carry a nonce or extra elements; use v2", m.Form)
	}
	for _, e := range m.Extra {
		if err := e.check(); err != nil {
			return err
		}
	}
	if m.Form == FormV2 {
		year, month, _ := now.UTC().Date()
		m.Issued = time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
	}
	m.algorithm, m.tbs = f.algorithm, sequence(m.writeToBeSigned)
	if len(m.tbs) > MaxSize/2 {
		return fmt.Errorf("the extra elements make the message larger than %d KiB", MaxSize/2>>10)
	}
	if m.signature, err = sign(m.algorithm, m.tbs); err != nil {
		return err
	}
	m.der = sequence(func(w *writer) {
		w.oid(f.oid)
		*w = append(*w, m.tbs...)
		w.nested(asn1.SEQUENCE, func(w *writer) {
			w.oid(m.algorithm)
			w.signature(m.signature)
		})
	})
	return nil
}

func (m *Message) writeToBeSigned(w *writer) {
	*w = append(*w, marshalBody(m.Header, m.ciphertext)...)
	w.bytes(asn1.OCTET_STRING, m.Audit[:])
	if layouts[m.Kind].activated {
		w.number(int64(m.SigningKey))
	}
	if m.Form == FormV2 {
		w.text(m.Issued.Format(dateLayout))
	}
	if len(m.Extra) > 0 {
		w.extras(m.Extra)
	}
}

var errNoMessage = errors.New("there is no message")

func (m *Message) isZero() bool { return m == nil || m.der == nil }

// Verifiable reports whether m is a PIP with a proof for a [CardIssuer]. Such a
// message shows the identity to anyone who sees it.
func (m *Message) Verifiable() bool { return m.proof != nil }

// Base64 returns the message as it travels.
func (m *Message) Base64() string { return string(encodeBase64(m.der)) }

// MarshalBinary returns the DER.
func (m *Message) MarshalBinary() ([]byte, error) { return bytes.Clone(m.der), nil }

// MarshalText is [Message.Base64].
func (m *Message) MarshalText() ([]byte, error) { return encodeBase64(m.der), nil }

// UnmarshalBinary is [ParseMessage].
func (m *Message) UnmarshalBinary(data []byte) error { return m.UnmarshalText(data) }

// UnmarshalText is [ParseMessage].
func (m *Message) UnmarshalText(text []byte) error {
	parsed, err := ParseMessage(text)
	if err == nil {
		*m = *parsed
	}
	return err
}

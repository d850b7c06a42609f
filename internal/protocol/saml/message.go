package saml

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

const (
	// ClockSkew is how far another party's clock may be off.
	ClockSkew = 2 * time.Minute
	// maxAge leaves a citizen time to press the button on a provider's page.
	maxAge = 15 * time.Minute
	// ReplayWindow is how long after it was first accepted a message could be
	// accepted again. Its ID must be remembered for that long.
	ReplayWindow = maxAge + ClockSkew

	maxEntityID = 1024 // SAML core 8.3.6
)

// An ID comes back as InResponseTo, and is stored. Clients that begin one with a
// digit, against xs:ID, do no harm.
var messageID = regexp.MustCompile(`^[\pL\pN_.-]+$`)

const maxIDLength = 256 // not in the pattern, which would take 10 MB to compile

// A Message has arrived and is not yet trusted. Its methods named after SAML's
// messages verify it and return the content.
type Message struct {
	binding    Binding
	element    *etree.Element
	xml        []byte
	issuer     string
	relayState string
	query      *querySignature
}

// A querySignature is the detached signature of the Redirect binding.
type querySignature struct{ signed, method, value string }

// ClaimedIssuer says whose keys to verify the message with. Anyone can claim anything.
func (m *Message) ClaimedIssuer() string { return m.issuer }

// Kind returns the name of the message's element, such as "AuthnRequest".
func (m *Message) Kind() string { return m.element.Tag }

// RelayState returns what must be echoed to the sender, byte for byte.
func (m *Message) RelayState() string { return m.relayState }

// XML returns the decoded document, unverified, for showing to an integrator.
func (m *Message) XML() []byte { return m.xml }

// Format keeps the content, which may name a person, out of fmt and slog.
func (m *Message) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "%.60s from %.100q", m.element.Tag, m.issuer)
}

// An Expectation is what the receiver knows about a message beforehand.
type Expectation struct {
	Issuer string
	xmlsec.Verifier
	// Destinations are the receiver's own addresses that the message may name.
	Destinations []string
}

// A Header is what all messages have.
type Header struct {
	ID           string
	Issuer       string
	IssueInstant time.Time
	Destination  string // may be empty
}

// Open verifies that the message is the one named tag, signed by the expected
// issuer, and returns the verified element. The error is an Unreadable or
// BadSignature refusal. What makes the header invalid is recorded in r, since
// the sender of a well-signed message is owed an answer.
func (m *Message) Open(r *xmlsec.Reader, tag string, e Expectation) (*etree.Element, Header, error) {
	if m.element.Tag != tag {
		return nil, Header{}, refuse(Unreadable, "this address takes %s, not %.60q: see the metadata for the right one", tag, m.element.Tag)
	}
	el, err := m.verify(e.Verifier)
	if err != nil {
		return nil, Header{}, refuse(BadSignature, "%v", err)
	}
	if issuer := r.Text(r.One(el, AssertionNS, "Issuer")); issuer != e.Issuer {
		return nil, Header{}, refuse(BadSignature, "the Issuer is %.100q, but the signing key is that of %.100q", issuer, e.Issuer)
	}
	return el, e.ReadHeader(r, el), nil
}

func (m *Message) verify(v xmlsec.Verifier) (*etree.Element, error) {
	if m.query != nil {
		signature, err := decodeBase64(m.query.value)
		if err != nil {
			return nil, errors.New("the Signature parameter is not base64: encode it, then URL-encode it once")
		}
		return m.element, v.VerifyBytes(m.query.method, []byte(m.query.signed), signature)
	}
	// Some clients redirect with an enveloped signature, which proves as much as
	// it does in a POST.
	if m.binding == BindingRedirect && !xmlsec.IsSigned(m.element) {
		return nil, errors.New("the message is not signed: add the parameters SigAlg and Signature")
	}
	return v.Verify(m.element)
}

// ReadHeader reads and checks the header of a message or assertion that has been
// verified, or lies inside one.
func (e Expectation) ReadHeader(r *xmlsec.Reader, el *etree.Element) Header {
	h := Header{
		ID:          xmlsec.Attr(el, "ID"),
		Issuer:      r.Text(r.One(el, AssertionNS, "Issuer")),
		Destination: xmlsec.Attr(el, "Destination"),
	}
	if len(h.ID) > maxIDLength || !messageID.MatchString(h.ID) {
		r.Failf("the ID %.60q is unusable: give 1 to 256 letters, digits, hyphens, dots or underscores", h.ID)
		h.ID = ""
	}
	if h.Issuer != e.Issuer {
		r.Failf("the Issuer is %.100q, not %.100q", h.Issuer, e.Issuer)
	}
	if version := xmlsec.Attr(el, "Version"); version != "2.0" {
		r.Failf(`the Version is %.20q: it must be "2.0"`, version)
	}
	if h.Destination != "" && !slices.Contains(e.Destinations, h.Destination) {
		r.Failf("the Destination is %.200q: it must be one of %q", h.Destination, e.Destinations)
	}
	var err error
	switch h.IssueInstant, err = ParseTime(xmlsec.Attr(el, "IssueInstant")); {
	case err != nil:
		r.Failf("the IssueInstant %w", err)
	case h.IssueInstant.After(e.Now.Add(ClockSkew)):
		r.Failf("the IssueInstant %s lies in the future, it is now %s: check your clock and write UTC", timestamp(h.IssueInstant), timestamp(e.Now))
	case h.IssueInstant.Before(e.Now.Add(-maxAge)):
		r.Failf("the IssueInstant %s is more than %.0f minutes ago, it is now %s: make a new message each time, and check your clock", timestamp(h.IssueInstant), maxAge.Minutes(), timestamp(e.Now))
	}
	return h
}

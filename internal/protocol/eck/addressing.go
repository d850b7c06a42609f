package eck

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

var wsa = xmlsec.Namespace{Prefix: "wsa", URI: "http://www.w3.org/2005/08/addressing"}

var (
	anonymous   = wsa.URI + "/anonymous"
	unspecified = wsa.URI + "/unspecified"
	faultAction = wsa.URI + "/soap/fault"
)

// HeaderSize is how much of a message [SalvageHeader] looks at.
const HeaderSize = 64 << 10

const maxMessageID = 1024

// A Header is what WS-Addressing says of a request. What was missing or
// malformed is empty.
type Header struct {
	Operation Operation
	MessageID string
	School    OIN
}

func (r *reader) header(blocks *node) Header {
	action, messageID := r.text(r.one(blocks, wsa.URI, "Action")), r.text(r.one(blocks, wsa.URI, "MessageID"))
	from := r.text(r.one(r.one(blocks, wsa.URI, "From"), wsa.URI, "Address"))
	var h Header
	if name, ok := strings.CutPrefix(action, ns.URI+"/"); ok && shapes[Operation(name)].Answer != "" {
		h.Operation = Operation(name)
	}
	if len(messageID) <= maxMessageID {
		h.MessageID = messageID
	}
	_, query, _ := strings.Cut(from, "?")
	if values, err := url.ParseQuery(query); err == nil {
		if oins := slices.Concat(values["oin"], values["OIN"]); len(oins) == 1 && oinForm.MatchString(oins[0]) {
			h.School = OIN(oins[0])
		}
	}
	return h
}

func readHeader(blocks *node) (Header, error) {
	var r reader
	h := r.header(blocks)
	for _, name := range []string{"Action", "MessageID", "To", "From"} {
		if len(blocks.all(wsa.URI, name)) != 1 {
			return h, InvalidRequest.Faultf("the WS-Addressing header %s is missing or doubled; send it once", name)
		}
	}
	for _, name := range []string{"ReplyTo", "FaultTo"} {
		if to := r.optional(blocks, wsa.URI, name); to != nil && !strings.HasPrefix(r.text(r.one(to, wsa.URI, "Address")), anonymous) {
			return h, InvalidRequest.Faultf("answers go back on the same connection; make %s anonymous or leave it out", name)
		}
	}
	switch {
	case r.failed:
		return h, InvalidRequest.Faultf("a WS-Addressing header is doubled or malformed; From needs one Address, and Action and MessageID hold text only")
	case h.Operation == "":
		return h, InvalidRequest.Faultf("the Action is unknown; send %s/ followed by the name of the operation", ns.URI)
	case h.MessageID == "":
		return h, InvalidRequest.Faultf("the MessageID is empty or over %d bytes; send a urn:uuid", maxMessageID)
	case slices.ContainsFunc(blocks.children, func(n *node) bool { return n.mustUnderstand && n.name.Space != wsa.URI }):
		return h, InvalidRequest.Faultf("a header outside WS-Addressing is marked mustUnderstand; leave it out")
	}
	return h, nil
}

// SalvageHeader reads what it can from the start of a message that will be
// refused, since even a fault must relate to its request. Never grant anything
// on the strength of it.
func SalvageHeader(data []byte) Header {
	head := data[:min(len(data), HeaderSize)]
	if start := envelopeStart.FindIndex(head); start != nil {
		head = head[start[0]:] // past a DTD
	}
	document, _ := readTree(head)
	var r reader
	return r.header(r.one(r.one(document, soapURI, "Envelope"), soapURI, "Header"))
}

var envelopeStart = regexp.MustCompile(`<([-.\w]+:)?Envelope\s`)

// NewMessageID returns a fresh id for a message.
func NewMessageID() string { return uuid.New().URN() }

func block(name, text string) *etree.Element {
	el := wsa.New(name)
	el.SetText(text)
	return el
}

func (h Header) reply(action string, body *etree.Element) []byte {
	return soap.Marshal(body,
		block("Action", action),
		block("MessageID", NewMessageID()),
		block("RelatesTo", cmp.Or(h.MessageID, unspecified)),
		block("To", anonymous))
}

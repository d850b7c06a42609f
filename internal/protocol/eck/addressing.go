package eck

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"net/url"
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

func newHeader(action, messageID, from string) Header {
	var h Header
	if name, ok := strings.CutPrefix(action, ns.URI+"/"); ok && shapes[Operation(name)].Answer != "" {
		h.Operation = Operation(name)
	}
	if len(messageID) <= maxMessageID {
		h.MessageID = messageID
	}
	_, query, _ := strings.Cut(from, "?")
	if values, err := url.ParseQuery(query); err == nil {
		if oins := append(values["oin"], values["OIN"]...); len(oins) == 1 && oinForm.MatchString(oins[0]) {
			h.School = OIN(oins[0])
		}
	}
	return h
}

func readHeader(envelope *soap.Envelope) (Header, error) {
	var r xmlsec.Reader
	blocks := map[string]*etree.Element{}
	for _, name := range []string{"Action", "MessageID", "To", "From", "ReplyTo", "FaultTo"} {
		found, reply := envelope.Headers(wsa, name), name == "ReplyTo" || name == "FaultTo"
		switch {
		case reply && len(found) == 0:
		case len(found) != 1:
			return Header{}, InvalidRequest.Faultf("the WS-Addressing header %s is missing or doubled; send it once", name)
		case reply && !strings.HasPrefix(r.Text(r.One(found[0], wsa, "Address")), anonymous):
			return Header{}, InvalidRequest.Faultf("answers go back on the same connection; make %s anonymous or leave it out", name)
		default:
			blocks[name] = found[0]
		}
	}
	h := newHeader(r.Text(blocks["Action"]), r.Text(blocks["MessageID"]), r.Text(r.One(blocks["From"], wsa, "Address")))
	switch {
	case r.Err() != nil:
		return h, InvalidRequest.Faultf("a WS-Addressing header is malformed; From needs one Address, and Action and MessageID hold text only")
	case h.Operation == "":
		return h, InvalidRequest.Faultf("the Action is unknown; send %s/ followed by the name of the operation", ns.URI)
	case h.MessageID == "":
		return h, InvalidRequest.Faultf("the MessageID is empty or over %d bytes; send a urn:uuid", maxMessageID)
	case envelope.CheckHeaders(wsa) != nil:
		return h, InvalidRequest.Faultf("a header outside WS-Addressing is marked mustUnderstand; leave it out")
	}
	return h, nil
}

// SalvageHeader reads what it can from the start of a message that will be
// refused, since even a fault must relate to its request. Never grant anything
// on the strength of it.
func SalvageHeader(data []byte) Header {
	decoder := xml.NewDecoder(bytes.NewReader(data[:min(len(data), HeaderSize)]))
	decoder.Strict = false
	var found struct {
		Action    string `xml:"Header>Action"`
		MessageID string `xml:"Header>MessageID"`
		From      string `xml:"Header>From>Address"`
	}
	_ = decoder.Decode(&found) // what came before the error has been filled in
	return newHeader(strings.TrimSpace(found.Action), strings.TrimSpace(found.MessageID), strings.TrimSpace(found.From))
}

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

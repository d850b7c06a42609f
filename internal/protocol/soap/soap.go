// Package soap reads SOAP 1.1 and 1.2 envelopes and writes SOAP 1.1.
//
// [Parse] gives the header blocks and the one element in the body. [Marshal]
// wraps an answer, and [Fault.Element] makes the body of a failure. What is sent
// goes out as [ContentType]; a fault has HTTP status 500. The media type and
// SOAPAction of a request say nothing that the envelope does not, and clients
// get them wrong, so nothing here asks for them.
package soap

import (
	"fmt"
	"slices"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// ContentType is the media type of what Marshal writes.
const ContentType = "text/xml; charset=utf-8"

var (
	soap11 = xmlsec.Namespace{Prefix: "soapenv", URI: "http://schemas.xmlsoap.org/soap/envelope/"}
	soap12 = xmlsec.Namespace{URI: "http://www.w3.org/2003/05/soap-envelope"}
)

// An Envelope is a message that was received.
type Envelope struct {
	// Body is the element inside the SOAP body. It keeps its ancestors, whose
	// namespace declarations a signature may depend on.
	Body *etree.Element

	header  *etree.Element
	version xmlsec.Namespace
}

// Parse reads an envelope. Its error is a *Fault, fit to answer with.
func Parse(data []byte, limits xmlsec.Limits) (*Envelope, error) {
	root, err := xmlsec.Parse(data, limits)
	if err != nil {
		return nil, &Fault{Code: Client, Reason: err.Error()}
	}
	e := new(Envelope)
	switch {
	case soap11.Is(root, "Envelope"):
		e.version = soap11
	case soap12.Is(root, "Envelope"):
		e.version = soap12
	case root.Tag == "Envelope":
		return nil, &Fault{Code: VersionMismatch, Reason: fmt.Sprintf("the Envelope is in the namespace %.100q: use %s", root.NamespaceURI(), soap11.URI)}
	default:
		return nil, &Fault{Code: Client, Reason: fmt.Sprintf("the root element is %.60q: wrap the message in a SOAP Envelope", root.Tag)}
	}
	var r xmlsec.Reader
	e.header = r.Optional(root, e.version, "Header")
	body := r.One(root, e.version, "Body")
	if r.Err() != nil {
		return nil, &Fault{Code: Client, Reason: r.Err().Error()}
	}
	content := body.ChildElements()
	if len(content) != 1 {
		return nil, &Fault{Code: Client, Reason: fmt.Sprintf("the SOAP Body holds %d elements: send exactly one", len(content))}
	}
	e.Body = content[0]
	return e, nil
}

// Headers returns the header blocks with a given name.
func (e *Envelope) Headers(ns xmlsec.Namespace, tag string) []*etree.Element {
	return ns.Children(e.header, tag)
}

// CheckHeaders returns a *Fault if a header block outside the understood
// namespaces is marked mustUnderstand (SOAP 1.1, 4.2.3).
func (e *Envelope) CheckHeaders(understood ...xmlsec.Namespace) error {
	if e.header == nil {
		return nil
	}
	for _, block := range e.header.ChildElements() {
		known := slices.ContainsFunc(understood, func(ns xmlsec.Namespace) bool { return ns.Is(block, block.Tag) })
		if !known && slices.ContainsFunc(block.Attr, mandatory) {
			return &Fault{Code: MustUnderstand, Reason: fmt.Sprintf("the header %.60q is marked mustUnderstand but is not supported: leave it out", block.Tag)}
		}
	}
	return nil
}

func mandatory(a etree.Attr) bool {
	return a.Space != "" && a.Key == "mustUnderstand" && (a.Value == "1" || a.Value == "true")
}

// Marshal writes a SOAP 1.1 envelope around body and any header blocks.
func Marshal(body *etree.Element, headers ...*etree.Element) []byte {
	root := soap11.New("Envelope")
	if len(headers) > 0 {
		header := soap11.Add(root, "Header")
		for _, block := range headers {
			header.AddChild(block)
		}
	}
	soap11.Add(root, "Body").AddChild(body)
	return xmlsec.Marshal(root)
}

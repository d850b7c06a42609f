package eck

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"

	"github.com/sluier-eid/sluier/internal/protocol/soap"
)

const (
	maxDepth      = 32
	maxElements   = 4 * MaxBatch // an item takes three
	maxAttributes = 4 * maxElements
)

var soapURI = soap.Client.Namespace.URI

var (
	errTooLarge  = InvalidRequest.Faultf("the message is over the limit of %d MiB or %d elements", MaxMessage>>20, maxElements)
	errMalformed = InvalidRequest.Faultf("the message is not well-formed XML in UTF-8") // the decoder's error may quote an hpgn
)

// A node is an element. A nil node has no children and no text.
type node struct {
	name           xml.Name
	text           []byte
	children       []*node
	mustUnderstand bool
}

// readTree returns the document's node, with as much in it as could be read.
//
// It stands in for xmlsec.Parse, which also proves that a document survives
// being written again. Only a signature needs that, and it makes reading a full
// batch ten times slower.
func readTree(data []byte) (*node, *Fault) {
	open := []*node{{}}
	if bytes.Count(data, []byte("=")) > maxAttributes {
		return open[0], errTooLarge
	}
	decoder := xml.NewDecoder(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff"))))
	// .NET declares utf-16 on text that it then sends as UTF-8.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for elements := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		}
		if err != nil {
			return open[0], errMalformed
		}
		switch parent := open[len(open)-1]; token := token.(type) {
		case xml.StartElement:
			if elements++; elements > maxElements {
				return open[0], errTooLarge
			}
			if len(open) > maxDepth {
				return open[0], InvalidRequest.Faultf("the message nests too deeply: the limit is %d", maxDepth)
			}
			n := &node{name: token.Name, mustUnderstand: slices.ContainsFunc(token.Attr, mandatory)}
			parent.children, open = append(parent.children, n), append(open, n)
		case xml.EndElement:
			open = open[:len(open)-1]
		case xml.CharData:
			parent.text = append(parent.text, token...)
		case xml.Directive:
			return open[0], InvalidRequest.Faultf("a DTD is not allowed; remove the DOCTYPE")
		}
	}
}

func mandatory(a xml.Attr) bool {
	return a.Name == xml.Name{Space: soapURI, Local: "mustUnderstand"} && (a.Value == "1" || a.Value == "true")
}

// readEnvelope returns the SOAP header, which may be nil, and the element in the body.
func readEnvelope(data []byte) (header, content *node, fault *Fault) {
	if len(data) > MaxMessage {
		return nil, nil, errTooLarge
	}
	document, fault := readTree(data)
	if fault != nil {
		return nil, nil, fault
	}
	var r reader
	envelope := r.one(document, soapURI, "Envelope")
	header, body := r.optional(envelope, soapURI, "Header"), r.one(envelope, soapURI, "Body")
	if r.failed || len(document.children) != 1 || len(bytes.TrimSpace(document.text)) > 0 || len(body.children) != 1 {
		return nil, nil, InvalidRequest.Faultf("the message is not a SOAP 1.1 envelope with one element in its body")
	}
	return header, body.children[0], nil
}

func (n *node) is(space, local string) bool { return n.name == xml.Name{Space: space, Local: local} }

func (n *node) all(space, local string) (found []*node) {
	if n == nil {
		return nil
	}
	for _, child := range n.children {
		if child.is(space, local) {
			found = append(found, child)
		}
	}
	return found
}

// A reader takes nodes apart and remembers that something was wrong, so that
// its caller checks once.
type reader struct{ failed bool }

func (r *reader) optional(parent *node, space, local string) *node {
	found := parent.all(space, local)
	if len(found) == 0 {
		return nil
	}
	r.failed = r.failed || len(found) > 1
	return found[0]
}

func (r *reader) one(parent *node, space, local string) *node {
	n := r.optional(parent, space, local)
	r.failed = r.failed || n == nil
	return n
}

func (r *reader) text(n *node) string {
	if n == nil {
		return ""
	}
	r.failed = r.failed || len(n.children) > 0
	return string(bytes.TrimSpace(n.text))
}

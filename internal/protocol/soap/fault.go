package soap

import (
	"fmt"
	"strings"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// A Code says whose fault it is.
type Code struct {
	Namespace xmlsec.Namespace
	Name      string
}

// The codes of SOAP 1.1, 4.4.1. WS-Addressing puts codes of its own namespace
// in their place.
var (
	Client          = Code{soap11, "Client"}
	Server          = Code{soap11, "Server"}
	VersionMismatch = Code{soap11, "VersionMismatch"}
	MustUnderstand  = Code{soap11, "MustUnderstand"}
)

// A Fault is SOAP's error message.
type Fault struct {
	Code   Code
	Reason string
	Detail *etree.Element // optional
}

func (f *Fault) Error() string { return f.Reason }

// Element returns the fault as a body for [Marshal].
func (f *Fault) Element() *etree.Element {
	el := soap11.New("Fault")
	code := el.CreateElement("faultcode")
	if ns := f.Code.Namespace; ns != soap11 {
		code.CreateAttr("xmlns:"+ns.Prefix, ns.URI)
	}
	code.SetText(f.Code.Namespace.Prefix + ":" + f.Code.Name)
	el.CreateElement("faultstring").SetText(f.Reason)
	if f.Detail != nil {
		el.CreateElement("detail").AddChild(f.Detail.Copy())
	}
	return el
}

// Fault returns the fault that the envelope carries, or nil. The reason is cut
// to a length that can be shown.
func (e *Envelope) Fault() *Fault {
	if !e.version.Is(e.Body, "Fault") {
		return nil
	}
	// A malformed fault is a fault all the same, so r's failure is of no interest.
	var r xmlsec.Reader
	var code, reason, detail *etree.Element
	if e.version == soap11 {
		var unqualified xmlsec.Namespace
		code = r.One(e.Body, unqualified, "faultcode")
		reason = r.One(e.Body, unqualified, "faultstring")
		detail = r.Optional(e.Body, unqualified, "detail")
	} else {
		code = r.One(r.One(e.Body, soap12, "Code"), soap12, "Value")
		reason = first(r.One(e.Body, soap12, "Reason"))
		detail = r.Optional(e.Body, soap12, "Detail")
	}
	return &Fault{Code: readCode(code, r.Text(code)), Reason: fmt.Sprintf("%.500s", r.Text(reason)), Detail: first(detail)}
}

// readCode resolves the qualified name in el, and gives SOAP 1.2's codes their
// names of 1.1.
func readCode(el *etree.Element, qualified string) Code {
	prefix, name, ok := strings.Cut(qualified, ":")
	if !ok {
		return Code{Name: qualified}
	}
	var uri string
	for ; el != nil && uri == ""; el = el.Parent() {
		uri = el.SelectAttrValue("xmlns:"+prefix, "")
	}
	switch {
	case uri == soap12.URI && name == "Sender":
		return Client
	case uri == soap12.URI && name == "Receiver":
		return Server
	case uri == soap11.URI, uri == soap12.URI:
		return Code{soap11, name}
	}
	return Code{xmlsec.Namespace{Prefix: prefix, URI: uri}, name}
}

func first(parent *etree.Element) *etree.Element {
	if parent == nil {
		return nil
	}
	if children := parent.ChildElements(); len(children) > 0 {
		return children[0]
	}
	return nil
}

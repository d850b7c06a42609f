package xmlsec

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

// A Namespace finds and makes elements. Reading goes by URI alone; Prefix is
// the one that is written.
type Namespace struct{ Prefix, URI string }

// Is reports whether el is the element tag of this namespace.
func (ns Namespace) Is(el *etree.Element, tag string) bool {
	return el != nil && el.Tag == tag && el.NamespaceURI() == ns.URI
}

// Children returns the direct children named tag. A nil parent has none.
func (ns Namespace) Children(parent *etree.Element, tag string) []*etree.Element {
	if parent == nil {
		return nil
	}
	var found []*etree.Element
	for _, token := range parent.Child {
		if el, ok := token.(*etree.Element); ok && ns.Is(el, tag) {
			found = append(found, el)
		}
	}
	return found
}

// New makes an element that declares its namespace. Attributes are given as
// name, value, name, value; one with an empty value is left out.
func (ns Namespace) New(tag string, attributes ...string) *etree.Element {
	el := ns.element(tag, attributes)
	el.CreateAttr("xmlns:"+ns.Prefix, ns.URI)
	return el
}

// Add appends a new element to parent, with attributes as for New.
func (ns Namespace) Add(parent *etree.Element, tag string, attributes ...string) *etree.Element {
	el := ns.element(tag, attributes)
	if parent.Space != ns.Prefix {
		el.CreateAttr("xmlns:"+ns.Prefix, ns.URI)
	}
	parent.AddChild(el)
	return el
}

// AddText appends an element that holds text.
func (ns Namespace) AddText(parent *etree.Element, tag, text string, attributes ...string) {
	ns.Add(parent, tag, attributes...).SetText(text)
}

func (ns Namespace) element(tag string, attributes []string) *etree.Element {
	el := etree.NewElement(tag)
	el.Space = ns.Prefix
	for pair := range slices.Chunk(attributes, 2) {
		if pair[1] != "" {
			el.CreateAttr(pair[0], pair[1])
		}
	}
	return el
}

// Attr returns the attribute name, or "" if el is nil or lacks it. Unlike
// etree's own look-up, it does not match an attribute with a prefix.
func Attr(el *etree.Element, name string) string {
	if el == nil {
		return ""
	}
	for _, a := range el.Attr {
		if a.Space == "" && a.Key == name {
			return a.Value
		}
	}
	return ""
}

// A Reader takes an element apart and remembers the first thing wrong, so that
// its caller checks once, at the end. Its methods accept nil elements.
type Reader struct{ err error }

// Err returns the first failure.
func (r *Reader) Err() error { return r.err }

// Failf records a failure, unless there already is one.
func (r *Reader) Failf(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

// Optional returns the child named tag, or nil. Two of them are a failure.
func (r *Reader) Optional(parent *etree.Element, ns Namespace, tag string) *etree.Element {
	found := ns.Children(parent, tag)
	if len(found) == 1 {
		return found[0]
	}
	if len(found) > 1 {
		r.Failf("%.60s has %d %s elements: only one is allowed", parent.Tag, len(found), tag)
	}
	return nil
}

// One returns the child named tag, which must be there exactly once.
func (r *Reader) One(parent *etree.Element, ns Namespace, tag string) *etree.Element {
	el := r.Optional(parent, ns, tag)
	if el == nil && parent != nil {
		r.Failf("%.60s has no %s element (namespace %s): add one", parent.Tag, tag, ns.URI)
	}
	return el
}

// Text returns el's text without the white space around it. An element inside
// the text is a failure, since readers disagree on where such a value ends.
func (r *Reader) Text(el *etree.Element) string {
	if el == nil {
		return ""
	}
	if len(el.ChildElements()) > 0 {
		r.Failf("%.60s must hold text only", el.Tag)
		return ""
	}
	return strings.TrimSpace(el.Text())
}

func (r *Reader) base64(el *etree.Element) []byte {
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(r.Text(el)), ""))
	if err != nil {
		r.Failf("%.60s does not hold base64", el.Tag)
	}
	return data
}

// NewID returns an xs:ID with the 160 random bits that SAML core 1.3.4 advises.
func NewID() string { return "_" + hex.EncodeToString(random(20)) }

func random(n int) []byte {
	b := make([]byte, n)
	rand.Read(b)
	return b
}

// detach returns a copy of el that means the same without its ancestors.
func detach(el *etree.Element) *etree.Element {
	loose := el.Copy()
	declare(loose, declarations(el.Parent()))
	return loose
}

// declarations lists the namespace declarations from el up to the root.
func declarations(el *etree.Element) []etree.Attr {
	var found []etree.Attr
	for ; el != nil; el = el.Parent() {
		for _, a := range el.Attr {
			if isDeclaration(a) {
				found = append(found, a)
			}
		}
	}
	return found
}

// declare gives el the first declaration of each prefix that it lacks.
func declare(el *etree.Element, inherited []etree.Attr) {
	for _, a := range inherited {
		if !hasAttr(el, a) {
			el.Attr = append(el.Attr, etree.Attr{Space: a.Space, Key: a.Key, Value: a.Value})
		}
	}
}

func hasAttr(el *etree.Element, a etree.Attr) bool {
	return slices.ContainsFunc(el.Attr, func(b etree.Attr) bool { return a.Space == b.Space && a.Key == b.Key })
}

func isDeclaration(a etree.Attr) bool {
	return a.Space == "xmlns" || declaresDefault(a)
}

func declaresDefault(a etree.Attr) bool { return a.Space == "" && a.Key == "xmlns" }

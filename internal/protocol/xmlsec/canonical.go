package xmlsec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

// canonicalize returns el in the form of Exclusive XML Canonicalization 1.0,
// without comments. It takes one pass and leaves the tree as it is.
//
// goxmldsig has a canonicaliser, which strays from the standard on the default
// namespace (the #default that .NET signers list, and xmlns="") and on the
// order of attributes from different namespaces. The tests hold this one
// against libxml2's.
func canonicalize(el *etree.Element, inclusivePrefixes string) ([]byte, error) {
	c := canonicalizer{out: make([]byte, 0, sizeOf(el)), inclusive: map[string]bool{}}
	for prefix := range strings.FieldsSeq(inclusivePrefixes) {
		if prefix == "#default" {
			prefix = ""
		}
		c.inclusive[prefix] = true
	}
	for _, a := range slices.Backward(declarations(el.Parent())) {
		c.inScope.declare(a)
	}
	c.element(el, 0)
	return c.out, c.err
}

// bindings are namespace declarations, the innermost last. The default
// namespace has the empty prefix.
type bindings []binding

type binding struct{ prefix, uri string }

func (b *bindings) declare(a etree.Attr) {
	if declaresDefault(a) {
		a.Key = ""
	}
	*b = append(*b, binding{a.Key, a.Value})
}

func (b bindings) uri(prefix string) string {
	if prefix == "xml" {
		return xmlNamespace
	}
	for _, d := range slices.Backward(b) {
		if d.prefix == prefix {
			return d.uri
		}
	}
	return ""
}

type canonicalizer struct {
	out              []byte
	err              error
	inclusive        map[string]bool // prefixes that are declared whether used or not
	inScope, written bindings
	attributes       []etree.Attr // of the tag that is being written
}

// element writes el. The bindings in scope from index unseen on have not been
// held against the inclusive prefixes yet.
func (c *canonicalizer) element(el *etree.Element, unseen int) {
	inScope, written := len(c.inScope), len(c.written)
	c.attributes = c.attributes[:0]
	for _, a := range el.Attr {
		if isDeclaration(a) {
			c.inScope.declare(a)
		} else {
			c.attributes = append(c.attributes, a)
		}
	}
	c.use(el.Space)
	for _, a := range c.attributes {
		if a.Space != "" {
			c.use(a.Space)
		}
	}
	for _, d := range c.inScope[unseen:] {
		if c.inclusive[d.prefix] {
			c.use(d.prefix)
		}
	}

	c.startTag(el, c.written[written:])
	for _, child := range el.Child {
		switch child := child.(type) {
		case *etree.Element:
			c.element(child, len(c.inScope))
		case *etree.CharData:
			c.out = appendEscaped(c.out, child.Data, &inText)
		}
	}
	c.out = appendEndTag(c.out, el)
	c.inScope, c.written = c.inScope[:inScope], c.written[:written]
}

// use has a prefix declared on this element, unless the output has it bound
// alike already (section 3).
func (c *canonicalizer) use(prefix string) {
	switch uri := c.inScope.uri(prefix); {
	case uri == "" && prefix != "":
		c.err = fmt.Errorf("the XML has no canonical form: the prefix %.40q is not declared", prefix)
	case uri != c.written.uri(prefix):
		c.written = append(c.written, binding{prefix, uri})
	}
}

// startTag writes declarations by prefix, and then attributes by namespace and
// name (Canonical XML 2.2).
func (c *canonicalizer) startTag(el *etree.Element, declared bindings) {
	slices.SortFunc(declared, func(a, b binding) int { return cmp.Compare(a.prefix, b.prefix) })
	namespace := func(a etree.Attr) string {
		if a.Space == "" {
			return ""
		}
		return c.inScope.uri(a.Space)
	}
	slices.SortFunc(c.attributes, func(a, b etree.Attr) int {
		return cmp.Or(cmp.Compare(namespace(a), namespace(b)), cmp.Compare(a.Key, b.Key))
	})

	c.out = appendName(append(c.out, '<'), el.Space, el.Tag)
	for _, d := range declared {
		if d.prefix == "" {
			c.out = appendAttribute(c.out, "", "xmlns", d.uri)
		} else {
			c.out = appendAttribute(c.out, "xmlns", d.prefix, d.uri)
		}
	}
	for _, a := range c.attributes {
		c.out = appendAttribute(c.out, a.Space, a.Key, a.Value)
	}
	c.out = append(c.out, '>')
}

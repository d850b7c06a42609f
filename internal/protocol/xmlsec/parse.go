// Package xmlsec reads XML from strangers, and signs, verifies, encrypts and
// decrypts it in the narrow profile that SAML uses.
//
// [Parse] is the only way a SAML document enters Sluier. It refuses what exceeds its
// [Limits], has a DTD, repeats an ID, or has a name that could change on being written and
// read again. The tree it returns holds elements and text only, so a comment cannot
// split a value. Find your way in it with a [Namespace] and a [Reader], which
// look at direct children and never search.
//
// [Signer.Sign] adds an enveloped signature. [Verifier.Verify] checks one and
// returns the signed element cut loose from its document: read from that, and
// from nothing else. Keys come from the Verifier, never from the message.
//
// [Encrypt] and [Decrypt] do XML Encryption with AES-CBC and RSA-OAEP.
//
// The package has no clock. Randomness comes from crypto/rand, which a test
// sets with testing/cryptotest. Errors quote only short pieces of the input.
package xmlsec

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/beevik/etree"
)

// Limits bound the size of a document.
type Limits struct {
	Bytes    int
	Elements int
}

// MessageLimits are about ten times what the largest SAML message needs.
var MessageLimits = Limits{Bytes: 256 << 10, Elements: 2000}

// Limits on shape, the same for every document. They keep the work for one
// element constant.
const (
	maxDepth      = 32
	maxAttributes = 64 // on one element
	maxNamespaces = 64 // declarations in scope at once
	// Two tags and the text after each make four; the rest is room for comments.
	tokensPerElement = 8
)

// Parse reads a document of UTF-8 text and returns its root. The encoding that
// the declaration names is ignored: text that was converted keeps its old one.
func Parse(data []byte, limits Limits) (*etree.Element, error) {
	return parse(data, limits, nil)
}

// parse is Parse for a fragment that inherits namespace declarations.
func parse(data []byte, limits Limits, inherited []etree.Attr) (*etree.Element, error) {
	if len(data) > limits.Bytes {
		return nil, fmt.Errorf("the XML is larger than the limit of %d KiB", limits.Bytes>>10)
	}
	if !utf8.Valid(data) {
		return nil, errors.New("the XML is not UTF-8 text: encode it as UTF-8")
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	decoder := xml.NewDecoder(bytes.NewReader(data))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }

	b := builder{limits: limits, scope: slices.Clone(inherited), ids: map[string]bool{}}
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, fmt.Errorf("the XML is not well-formed: %.160q", err.Error())
		}
		if err := b.add(token); err != nil {
			line, _ := decoder.InputPos()
			return nil, fmt.Errorf("line %d of the XML: %w", line, err)
		}
	}
	switch {
	case b.root == nil:
		return nil, errors.New("there is no XML element in the input")
	case b.open != nil:
		return nil, fmt.Errorf("the XML ends before %.60q is closed: it was cut short", b.open.FullTag())
	}
	declare(b.root, inherited)
	return b.root, nil
}

// A builder makes a tree from tokens, and stops at the first limit passed.
type builder struct {
	limits           Limits
	root, open       *etree.Element
	text             []byte       // since the last tag, across comments and CDATA sections
	scope            []etree.Attr // the namespace declarations in force
	marks            []int        // for each open element, len(scope) before it
	ids              map[string]bool
	elements, tokens int
}

func (b *builder) add(token xml.Token) error {
	if b.tokens++; b.tokens > tokensPerElement*b.limits.Elements {
		return errors.New("there are too many comments or pieces of text")
	}
	switch t := token.(type) {
	case xml.StartElement:
		return b.start(t)
	case xml.EndElement:
		return b.end(t)
	case xml.CharData:
		if b.open != nil {
			b.text = append(b.text, t...)
		} else if len(bytes.TrimSpace(t)) > 0 {
			return errors.New("there is text outside the root element: give the XML document and nothing else")
		}
	case xml.Directive:
		return errors.New("a DTD is not allowed: remove the DOCTYPE")
	case xml.ProcInst:
		if b.open != nil {
			return errors.New("a processing instruction inside an element is not allowed: remove it")
		}
	}
	return nil
}

func (b *builder) start(t xml.StartElement) error {
	b.elements++
	switch {
	case b.open == nil && b.root != nil:
		return errors.New("there is a second root element: give one document")
	case b.elements > b.limits.Elements:
		return fmt.Errorf("there are more than %d elements", b.limits.Elements)
	case len(b.marks) == maxDepth:
		return fmt.Errorf("elements are nested more than %d deep", maxDepth)
	case len(t.Attr) > maxAttributes:
		return fmt.Errorf("an element has more than %d attributes", maxAttributes)
	}
	el := etree.NewElement("")
	el.Space, el.Tag = t.Name.Space, t.Name.Local
	el.Attr = make([]etree.Attr, 0, len(t.Attr))
	b.marks = append(b.marks, len(b.scope))
	for _, a := range t.Attr {
		if err := b.attribute(el, etree.Attr{Space: a.Name.Space, Key: a.Name.Local, Value: a.Value}); err != nil {
			return err
		}
	}
	if err := b.checkNames(el); err != nil {
		return err
	}
	if b.open == nil {
		b.root = el
	} else {
		b.flushText()
		b.open.AddChild(el)
	}
	b.open = el
	return nil
}

func (b *builder) attribute(el *etree.Element, a etree.Attr) error {
	switch {
	case hasAttr(el, a):
		return fmt.Errorf("the attribute %.60q is repeated", a.FullKey())
	case isDeclaration(a):
		if b.scope = append(b.scope, a); len(b.scope) > maxNamespaces {
			return fmt.Errorf("more than %d namespace declarations are in force at once", maxNamespaces)
		}
		if len(a.Value) > maxNamespaceLength {
			return fmt.Errorf("a namespace name is longer than %d bytes", maxNamespaceLength)
		}
	case a.Key == "ID", a.Key == "Id", a.Space == "xml" && a.Key == "id":
		if b.ids[a.Value] {
			return fmt.Errorf("the ID %.60q is used twice: give each element its own", a.Value)
		}
		b.ids[a.Value] = true
	}
	el.Attr = append(el.Attr, a)
	return nil
}

// Canonicalisation repeats a declaration on each element that uses it, so a
// long one would multiply.
const maxNamespaceLength = 256

func (b *builder) checkNames(el *etree.Element) error {
	if el.Space == "xmlns" {
		return errors.New("an element cannot have the prefix xmlns")
	}
	if err := b.checkName(el.Space, el.Tag); err != nil {
		return err
	}
	for _, a := range el.Attr {
		if err := b.checkName(a.Space, a.Key); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) checkName(prefix, local string) error {
	if strings.Contains(local, ":") {
		return fmt.Errorf("the name %.60q has a stray colon", local)
	}
	if first, _ := utf8.DecodeRuneInString(local); first != '_' && !unicode.IsLetter(first) {
		return fmt.Errorf("the name %.60q does not begin with a letter", local)
	}
	declares := func(a etree.Attr) bool { return a.Space == "xmlns" && a.Key == prefix }
	if prefix != "" && prefix != "xml" && prefix != "xmlns" && !slices.ContainsFunc(b.scope, declares) {
		return fmt.Errorf("the prefix %.40q is not declared: add an xmlns attribute for it", prefix)
	}
	return nil
}

func (b *builder) end(t xml.EndElement) error {
	if b.open == nil || b.open.Space != t.Name.Space || b.open.Tag != t.Name.Local {
		return fmt.Errorf("the end tag %.60q does not match the element that is open", t.Name.Local)
	}
	b.flushText()
	last := len(b.marks) - 1
	b.open, b.scope, b.marks = b.open.Parent(), b.scope[:b.marks[last]], b.marks[:last]
	return nil
}

func (b *builder) flushText() {
	if len(b.text) > 0 {
		b.open.CreateText(string(b.text))
		b.text = b.text[:0]
	}
}

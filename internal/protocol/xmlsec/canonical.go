package xmlsec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/beevik/etree"
	"github.com/russellhaering/goxmldsig/etreeutils"
)

// canonicalize rewrites el in exclusive canonical form and returns its bytes.
// el must itself declare whatever it inherits.
//
// goxmldsig places the prefixed declarations. It strays from the standard on the
// default namespace (the #default that .NET signers list, and xmlns="") and on
// the order of attributes from different namespaces, so those are redone here.
func canonicalize(el *etree.Element, inclusivePrefixes string) ([]byte, error) {
	defaults := defaultNamespaces{
		inScope:   map[*etree.Element]string{},
		inclusive: slices.Contains(strings.Fields(inclusivePrefixes), "#default"),
	}
	defaults.record(el, "")
	if err := etreeutils.TransformExcC14n(el, inclusivePrefixes, false); err != nil {
		return nil, fmt.Errorf("the XML has no canonical form: %.120q", err.Error())
	}
	defaults.render(el, "")
	sortAttributes(el)
	return serialize("", el), nil
}

type defaultNamespaces struct {
	inScope   map[*etree.Element]string // absent where there is none
	inclusive bool
}

func (d defaultNamespaces) record(el *etree.Element, uri string) {
	if i := slices.IndexFunc(el.Attr, declaresDefault); i >= 0 {
		uri = el.Attr[i].Value
	}
	if uri != "" {
		d.inScope[el] = uri
	}
	for child := range el.ChildElementsSeq() {
		d.record(child, uri)
	}
}

// render declares the default namespace where it is used and differs from the
// one already written (Exclusive XML Canonicalization, section 3).
func (d defaultNamespaces) render(el *etree.Element, written string) {
	el.Attr = slices.DeleteFunc(el.Attr, declaresDefault)
	if uri := d.inScope[el]; uri != written && (el.Space == "" || d.inclusive) {
		el.Attr = slices.Insert(el.Attr, 0, etree.Attr{Key: "xmlns", Value: uri})
		written = uri
	}
	for child := range el.ChildElementsSeq() {
		d.render(child, written)
	}
}

func declaresDefault(a etree.Attr) bool { return a.Space == "" && a.Key == "xmlns" }

// sortAttributes orders the attributes with a prefix, which already come last,
// by namespace URI and then by name (Canonical XML 2.2).
func sortAttributes(el *etree.Element) {
	first := slices.IndexFunc(el.Attr, func(a etree.Attr) bool { return a.Space != "" && !isDeclaration(a) })
	if first >= 0 && first < len(el.Attr)-1 {
		uris := map[string]string{"xml": etreeutils.XMLNamespace}
		for _, a := range slices.Backward(declarations(el)) {
			if a.Space == "xmlns" {
				uris[a.Key] = a.Value
			}
		}
		slices.SortFunc(el.Attr[first:], func(a, b etree.Attr) int {
			return cmp.Or(cmp.Compare(uris[a.Space], uris[b.Space]), cmp.Compare(a.Key, b.Key))
		})
	}
	for child := range el.ChildElementsSeq() {
		sortAttributes(child)
	}
}

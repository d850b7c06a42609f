package xmlsec

import (
	"unicode/utf8"

	"github.com/beevik/etree"
)

// Marshal writes the elements and text of el as a document, without
// indentation. It escapes as canonical XML does, so a parser's normalisation
// of white space cannot change what was signed.
func Marshal(el *etree.Element) []byte {
	// Some clients accept this spelling of the declaration and no other.
	const prolog = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"
	return appendElement(append(make([]byte, 0, len(prolog)+sizeOf(el)), prolog...), el)
}

func appendElement(out []byte, el *etree.Element) []byte {
	out = appendName(append(out, '<'), el.Space, el.Tag)
	for _, a := range el.Attr {
		out = appendAttribute(out, a.Space, a.Key, a.Value)
	}
	out = append(out, '>')
	for _, child := range el.Child {
		switch child := child.(type) {
		case *etree.Element:
			out = appendElement(out, child)
		case *etree.CharData:
			out = appendEscaped(out, child.Data, &inText)
		}
	}
	return appendEndTag(out, el)
}

// sizeOf is about the length of el when written, for making room at once.
func sizeOf(el *etree.Element) int {
	size := len("<:></:>") + 2*(len(el.Space)+len(el.Tag))
	for _, a := range el.Attr {
		size += len(` :=""`) + len(a.Space) + len(a.Key) + len(a.Value)
	}
	for _, child := range el.Child {
		switch child := child.(type) {
		case *etree.Element:
			size += sizeOf(child)
		case *etree.CharData:
			size += len(child.Data)
		}
	}
	return size
}

func appendName(out []byte, prefix, local string) []byte {
	if prefix != "" {
		out = append(append(out, prefix...), ':')
	}
	return append(out, local...)
}

func appendAttribute(out []byte, prefix, local, value string) []byte {
	out = append(appendName(append(out, ' '), prefix, local), `="`...)
	return append(appendEscaped(out, value, &inAttribute), '"')
}

func appendEndTag(out []byte, el *etree.Element) []byte {
	return append(appendName(append(out, "</"...), el.Space, el.Tag), '>')
}

// escapes are those of Canonical XML 2.3.
type escapes ['>' + 1]string

var (
	inText      = escapes{'&': "&amp;", '<': "&lt;", '>': "&gt;", '\r': "&#xD;"}
	inAttribute = escapes{'&': "&amp;", '<': "&lt;", '"': "&quot;", '\t': "&#x9;", '\n': "&#xA;", '\r': "&#xD;"}
)

// appendEscaped replaces what XML cannot hold, and what is not UTF-8, by U+FFFD.
func appendEscaped(out []byte, text string, table *escapes) []byte {
	copied := 0
	for i, r := range text {
		var escape string
		switch {
		case int(r) < len(table) && table[r] != "":
			escape = table[r]
		case r < ' ' && r != '\t' && r != '\n', r >= utf8.RuneError && r <= 0xFFFF:
			escape = string(utf8.RuneError)
		default:
			continue
		}
		_, width := utf8.DecodeRuneInString(text[i:])
		out, copied = append(append(out, text[copied:i]...), escape...), i+width
	}
	return append(out, text[copied:]...)
}

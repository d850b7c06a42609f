package xmlsec_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func parse(t testing.TB, document string) *etree.Element {
	t.Helper()
	root, err := xmlsec.Parse([]byte(document), xmlsec.MessageLimits)
	xt.Check(t, err)
	return root
}

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func nested(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }

var documents = []struct{ name, xml, refusal string }{
	{"byte-order mark", "\uFEFF<a/>", ""},
	{"old encoding named", `<?xml version="1.0" encoding="UTF-16"?><a>é</a>`, ""},
	{"blank line first", "\r\n<?xml version=\"1.0\"?><a/>\r\n", ""},
	{"style sheet", `<?xml-stylesheet href="a.xsl"?><a/>`, ""},
	{"deepest nesting", nested(32), ""},
	{"deep nesting", nested(33), "nested more than 32"},
	{"very deep nesting", nested(30000), "nested more than 32"},
	{"too large", "<a>" + strings.Repeat("x", 256<<10) + "</a>", "larger than the limit of 256 KiB"},
	{"many elements", "<a>" + strings.Repeat("<b/>", 2000) + "</a>", "more than 2000 elements"},
	{"many comments", "<a>" + strings.Repeat("<!---->", 20000) + "</a>", "too many comments"},
	{"many attributes", "<a" + numbered(` a%d=""`, 65) + "/>", "more than 64 attributes"},
	{"many namespaces", "<a" + numbered(` xmlns:a%d="u"`, 40) + "><b" + numbered(` xmlns:b%d="u"`, 40) + "/></a>", "namespace declarations"},
	{"long namespace", `<a xmlns="` + strings.Repeat("u", 257) + `"/>`, "namespace name is longer"},
	{"entity expansion", `<!DOCTYPE a [<!ENTITY x "y"><!ENTITY z "&x;&x;">]><a>&z;</a>`, "DTD"},
	{"external entity", `<!DOCTYPE a [<!ENTITY x SYSTEM "absent.txt">]><a>&x;</a>`, "DTD"},
	{"directive inside", `<a><!ENTITY x "y"></a>`, "DTD"},
	{"unknown entity", `<a>&x;</a>`, "not well-formed"},
	{"instruction inside", `<a>99<?x?>9</a>`, "processing instruction"},
	{"repeated ID", `<a ID="1"><b><c Id="1"/></b></a>`, "used twice"},
	{"repeated attribute", `<a b="1" b="2"/>`, "repeated"},
	{"undeclared prefix", `<a><b xmlns:p="u"/><p:c/></a>`, "not declared"},
	{"undeclared attribute prefix", `<a p:b="1"/>`, "not declared"},
	{"leading colon", `<a><:b/></a>`, "stray colon"},
	{"colon in a declaration", `<a xmlns:="u"/>`, "stray colon"},
	{"digit after the prefix", `<p:1 xmlns:p="u"/>`, "does not begin with a letter"},
	{"digit as a prefix", `<a xmlns:1="u"/>`, "does not begin with a letter"},
	{"element as a declaration", `<xmlns:a/>`, "prefix xmlns"},
	{"prefixed attributes", `<p:a xmlns:p="u" xmlns:q="v" q:b="1" p:b="&#xD;" xml:lang="nl"/>`, ""},
	{"two roots", `<a/><b/>`, "second root"},
	{"text outside", `metadata <a/>`, "outside the root"},
	{"cut short", `<a><b>`, "cut short"},
	{"crossed tags", `<a><b></a></b>`, "does not match"},
	{"long name in the error", "<a></" + strings.Repeat("b", 5000) + ">", "does not match"},
	{"Latin-1", "<a>\xe9</a>", "not UTF-8"},
	{"empty", "", "no XML element"},
}

func TestParse(t *testing.T) {
	for _, tt := range documents {
		t.Run(tt.name, func(t *testing.T) {
			_, err := xmlsec.Parse([]byte(tt.xml), xmlsec.MessageLimits)
			xt.WantError(t, err, tt.refusal)
		})
	}
}

func TestReader(t *testing.T) {
	ns := xmlsec.Namespace{URI: "u"}
	for _, tt := range []struct{ name, content, text, refusal string }{
		{"comment and CDATA", `<b>999<!-- -->99<![CDATA[00]]>19</b>`, "999990019", ""},
		{"any prefix", "<p:b xmlns:p='u'>\n 1 </p:b>", "1", ""},
		{"other namespace", `<b xmlns="v">1</b>`, "", "has no b"},
		{"deeper down", `<c><b>1</b></c>`, "", "has no b"},
		{"twice", `<b>1</b><b>2</b>`, "", "only one"},
		{"element in the text", `<b>1<c/>2</b>`, "", "text only"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			var r xmlsec.Reader
			if got := r.Text(r.One(parse(t, `<a xmlns="u">`+tt.content+`</a>`), ns, "b")); got != tt.text {
				t.Errorf("got %q, want %q", got, tt.text)
			}
			xt.WantError(t, r.Err(), tt.refusal)
		})
	}
}

func TestAttrIgnoresPrefixed(t *testing.T) {
	if got := xmlsec.Attr(parse(t, `<a xmlns:p="u" p:b="other" b="own"/>`), "b"); got != "own" {
		t.Errorf("got %q", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, tt := range documents {
		if len(tt.xml) < 1000 {
			f.Add([]byte(tt.xml))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := xmlsec.Parse(data, xmlsec.Limits{Bytes: 8 << 10, Elements: 200})
		if err != nil {
			return
		}
		once := xmlsec.Marshal(root)
		if twice := xmlsec.Marshal(parse(t, string(once))); !bytes.Equal(once, twice) {
			t.Errorf("%q became %q", once, twice)
		}
	})
}

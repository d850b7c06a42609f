package xmlsec_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

// tangle writes elements that bind, rebind, use and ignore a few prefixes at random.
func tangle(b *strings.Builder, r *rand.Rand, depth int) {
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	name := pick("", "a:", "b:", "c:") + pick("x", "y")
	b.WriteString("<" + name)
	attributes := []string{
		`xmlns="` + pick("", "urn:1", "urn:2") + `"`,
		`xmlns:a="` + pick("urn:3", "urn:8") + `"`,
		`xmlns:b="` + pick("urn:4", "urn:7") + `"`,
		`xmlns:c="` + pick("urn:1", "urn:5") + `"`,
		`a:k="1"`, `b:k="2"`, `c:j="3"`, `xml:lang="nl"`, `z="&lt;&gt;&amp;&quot;'"`, `k='&#9;&#10;&#13;"é'`,
	}
	for _, i := range r.Perm(len(attributes))[:r.IntN(5)] {
		b.WriteString(" " + attributes[i])
	}
	b.WriteString(">")
	for range r.IntN(depth + 1) {
		b.WriteString(pick("", "\n\t", "&#13;\r\n", `&lt;>&amp;"'`, "<![CDATA[<&>]]>", "a<!-- b -->c", "€𝄞"))
		tangle(b, r, depth-1)
	}
	b.WriteString("</" + name + ">")
}

// A signature holds only if both sides arrive at the same bytes.
func TestCanonicalFormIsLibxml2s(t *testing.T) {
	alice := xt.NewParty(t, "alice")
	const transform = `<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#">`
	for seed, prefixes := range []string{"", "a", "#default", "b c absent", "#default a b c"} {
		t.Run(cmp.Or(prefixes, "no inclusive prefixes"), func(t *testing.T) {
			var content strings.Builder
			r := rand.New(rand.NewPCG(uint64(seed), 0))
			for range 100 {
				tangle(&content, r, 4)
			}
			document := func(signature string) string {
				return `<e xmlns="urn:1" xmlns:a="urn:3" xmlns:b="urn:4" xml:space="preserve"><f xmlns:b="urn:7" xmlns:c="urn:5">` +
					`<m:Message xmlns:m="urn:m" ID="_a">` + signature + content.String() + `</m:Message></f></e>`
			}
			inclusive := fmt.Sprintf(`<e:InclusiveNamespaces xmlns:e="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList=%q/>`, prefixes)
			if prefixes == "" {
				inclusive = ""
			}
			theirs := parse(t, alice.PeerSign(t, document(xt.Replace(t, xt.Template, transform, transform+inclusive)), "Message"))
			_, err := verifier(alice).Verify(theirs.FindElement("f/Message"))
			xt.Check(t, err)

			ours := parse(t, document(""))
			xt.Check(t, alice.Sign(ours.FindElement("f/Message")))
			alice.PeerVerify(t, xmlsec.Marshal(ours), "Message")
		})
	}
}

func TestWhatXMLCannotHoldIsReplaced(t *testing.T) {
	const given, want = "a\x00\x1b\xff\uFFFEb", "a\uFFFD\uFFFD\uFFFD\uFFFDb"
	el := messageNS.New("Message", "note", given)
	messageNS.AddText(el, "Name", given)
	read := parse(t, string(xmlsec.Marshal(el)))
	if text, attribute := name(t, read), xmlsec.Attr(read, "note"); text != want || attribute != want {
		t.Errorf("got %q and %q", text, attribute)
	}
}

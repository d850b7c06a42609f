package xmlsec_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

const message = `<m:Message xmlns:m="urn:m" ID="_a"><m:Issuer>alice</m:Issuer><m:Name>999990019</m:Name></m:Message>`

var messageNS = xmlsec.Namespace{Prefix: "m", URI: "urn:m"}

func sign(t testing.TB, p xt.Party, document string) string {
	t.Helper()
	root := parse(t, document)
	xt.Check(t, p.Sign(root))
	_, signed, _ := strings.Cut(string(xmlsec.Marshal(root)), "\n")
	return signed
}

func verifier(p xt.Party) xmlsec.Verifier {
	return xmlsec.Verifier{Certificates: p.Certificates(), Now: xt.Now}
}

func name(t testing.TB, el *etree.Element) string {
	t.Helper()
	var r xmlsec.Reader
	text := r.Text(r.One(el, messageNS, "Name"))
	xt.Check(t, r.Err())
	return text
}

func TestPeerVerifiesOurSignature(t *testing.T) {
	alice := xt.NewParty(t, "alice")
	const awkward = "a<b>&\"'\t\r\n é ]]>"
	el := messageNS.New("Message", "ID", "_a", "z", awkward, "b", "2")
	messageNS.AddText(el, "Name", awkward)
	xt.Check(t, alice.Sign(el))
	wrapper := parse(t, `<wrap xmlns="urn:w" xmlns:m="urn:other" xml:lang="nl"/>`)
	wrapper.AddChild(el)
	alice.PeerVerify(t, xmlsec.Marshal(wrapper), "Message")
}

func TestVerifyPeerSignature(t *testing.T) {
	alice := xt.NewParty(t, "alice")
	const (
		more      = "http://www.w3.org/2001/04/xmldsig-more#"
		core      = "http://www.w3.org/2000/09/xmldsig#"
		digest    = "http://www.w3.org/2001/04/xmlenc#sha256"
		exclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"
		x509Data  = "<ds:X509Data><ds:X509Certificate/></ds:X509Data>"
	)
	inclusive := func(prefixes string) []string {
		return []string{exclusive + `">`, exclusive + `"><e:InclusiveNamespaces xmlns:e="` + exclusive + `" PrefixList="` + prefixes + `"/>`}
	}
	// The message uses namespaces that only its envelope declares.
	document := `<Envelope xmlns="urn:e" xmlns:m="urn:m" xmlns:xs="urn:xs" xmlns:a="urn:z" xmlns:z="urn:a">
<m:Message ID="_a">` + xt.Template + "\n <m:Name>999990019</m:Name></m:Message></Envelope>"

	for _, tt := range []struct {
		name    string
		edits   []string
		sha1    bool
		refusal string
	}{
		{name: "SHA-256"},
		{name: "SHA-384", edits: []string{"rsa-sha256", "rsa-sha384", digest, more + "sha384"}},
		{name: "SHA-512", edits: []string{"sha256", "sha512"}},
		{name: "SHA-1 signature", edits: []string{more + "rsa-sha256", core + "rsa-sha1"}, refusal: "SHA-1"},
		{name: "SHA-1 digest", edits: []string{digest, core + "sha1"}, refusal: "SHA-1"},
		{name: "SHA-1 allowed", edits: []string{more + "rsa-sha256", core + "rsa-sha1", digest, core + "sha1"}, sha1: true},
		{name: "inclusive prefixes", edits: inclusive("ds xs m absent")},
		{name: "inclusive default namespace", edits: inclusive("#default xs")},
		{name: "with comments", edits: []string{exclusive, exclusive + "WithComments", "9999", "99<!-- c -->99"}},
		{name: "attributes of two namespaces", edits: []string{"<m:Name>", `<m:Name a:a="1" z:z="2" xml:lang="nl" b="3">`}},
		{name: "default namespace", edits: []string{"<m:Name>", `<x><y xmlns=""/></x><m:Name>`}},
		{name: "default namespace undone", edits: []string{"<m:Name>", `<y xmlns=""/><m:Name>`}},
		{name: "no KeyInfo", edits: []string{"<ds:KeyInfo>" + x509Data + "</ds:KeyInfo>", ""}},
		{name: "inclusive canonicalisation", edits: []string{exclusive, "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"}, refusal: "canonicalisation"},
		{name: "whole document from within", edits: []string{`URI="#_a"`, `URI=""`}, refusal: "refers to"},
		{name: "XPath leaves out the name", refusal: "two transforms", edits: []string{"</ds:Transforms>",
			`<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><ds:XPath>not(ancestor-or-self::m:Name)</ds:XPath></ds:Transform></ds:Transforms>`}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			signed := alice.PeerSign(t, strings.NewReplacer(tt.edits...).Replace(document), "Message")
			v := verifier(alice)
			v.AllowSHA1 = tt.sha1
			el, err := v.Verify(parse(t, signed).ChildElements()[0])
			xt.WantError(t, err, tt.refusal)
			if err == nil && (name(t, el) != "999990019" || el.Parent() != nil || xmlsec.IsSigned(el)) {
				t.Errorf("got %s", xmlsec.Marshal(el))
			}
		})
	}
}

// The shapes are those of Somorovsky and others, "On Breaking SAML" (2012).
func TestWrapping(t *testing.T) {
	alice := xt.NewParty(t, "alice")
	signed := sign(t, alice, message)
	signature := regexp.MustCompile(`<ds:Signature .*</ds:Signature>`).FindString(signed)
	signedInfo := regexp.MustCompile(`<ds:SignedInfo .*</ds:SignedInfo>`).FindString(signed)
	reference := regexp.MustCompile(`<ds:Reference .*</ds:Reference>`).FindString(signed)
	forged := func(id, content string) string {
		return `<m:Message xmlns:m="urn:m" ID="` + id + `">` + content + `<m:Name>111222333</m:Name></m:Message>`
	}
	inSignature := func(content string) string {
		return xt.Replace(t, signature, "</ds:Signature>", "<ds:Object>"+content+"</ds:Object></ds:Signature>")
	}
	for _, tt := range []struct{ name, xml, refusal string }{
		{"original inside an unsigned message", forged("_b", signed), "not signed"},
		{"original inside an extension", forged("_b", signature+"<m:Extensions>"+message+"</m:Extensions>"), "refers to"},
		{"original inside the signature", forged("_b", inSignature(message)), "refers to"},
		{"original beside the signature", forged("_b", message+signature), "refers to"},
		{"original under the same ID", forged("_a", inSignature(message)), "used twice"},
		{"ID under a prefix", xt.Replace(t, forged("_b", signature), ` ID=`, ` m:ID="_a" ID=`), "refers to"},
		{"signature moved", forged("_a", signature), "changed after"},
		{"second signature", xt.Replace(t, signed, signature, signature+signature), "only one"},
		{"second SignedInfo", xt.Replace(t, signed, signedInfo, signedInfo+signedInfo), "only one"},
		{"second Reference", xt.Replace(t, signed, reference, reference+reference), "only one"},
		{"signature of another namespace", xt.Replace(t, signed, `xmlns:ds="http:`, `xmlns:ds="https:`), "not signed"},
		{"prefix bound anew", xt.Replace(t, signed, "<m:Name>", `<m:Name xmlns:m="urn:other">`), "changed after"},
		{"element added", xt.Replace(t, signed, "<m:Name>", "<m:Name>1</m:Name><m:Name>"), "changed after"},
		{"digest replaced", xt.Replace(t, signed, "<ds:DigestValue>", "<ds:DigestValue>AAAA"), "does not match"},
		{"HMAC", xt.Replace(t, signed, "rsa-sha256", "hmac-sha256"), "not supported"},
		{"comment in the name", xt.Replace(t, signed, "999990019", "99999<!---->0019"), ""},
		{"comment in the digest", xt.Replace(t, signed, "<ds:DigestValue>", "<ds:DigestValue><!--AAAA-->"), ""},
		{"forgery inside the signature", xt.Replace(t, signed, signature, inSignature(forged("_b", ""))), ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			el, err := xmlsec.Parse([]byte(tt.xml), xmlsec.MessageLimits)
			if err == nil {
				el, err = verifier(alice).Verify(el)
			}
			xt.WantError(t, err, tt.refusal)
			if err == nil && !strings.HasSuffix(string(xmlsec.Marshal(el)), message) {
				t.Errorf("got %s, want exactly what was signed", xmlsec.Marshal(el))
			}
		})
	}
}

func TestKeyInfoOnlySelects(t *testing.T) {
	alice, bob, mallory := xt.NewParty(t, "alice"), xt.NewParty(t, "bob"), xt.NewParty(t, "mallory")
	keyName := func(p xt.Party) string { return "<ds:KeyName>" + p.Certificate().KeyName + "</ds:KeyName>" }
	certificate := func(p xt.Party) string {
		return "<ds:X509Data><ds:X509Certificate>" + p.Base64() + "</ds:X509Certificate></ds:X509Data>"
	}
	for _, tt := range []struct {
		name          string
		signer        xt.Party
		info, refusal string
		days          int
	}{
		{name: "name", signer: alice, info: keyName(alice)},
		{name: "certificate", signer: alice, info: certificate(alice)},
		{name: "chain", signer: alice, info: certificate(mallory) + certificate(alice)},
		{name: "neither", signer: alice},
		{name: "name of the other key", signer: alice, info: keyName(bob), refusal: "does not match"},
		{name: "stranger's certificate", signer: mallory, info: certificate(mallory), refusal: `certificate that is not in your metadata: "CN=mallory"`},
		{name: "stranger's name", signer: mallory, info: keyName(mallory), refusal: "KeyName that is not in your metadata"},
		{name: "stranger shows both", signer: mallory, info: certificate(mallory) + certificate(alice), refusal: "does not match"},
		{name: "stranger shows nothing", signer: mallory, refusal: "does not match"},
		{name: "expired", signer: alice, days: 2, refusal: "expired on"},
		{name: "not yet valid", signer: alice, days: -2, refusal: "not valid before"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			signed := xt.Replace(t, sign(t, tt.signer, message), keyName(tt.signer)+certificate(tt.signer), tt.info)
			v := xmlsec.Verifier{Certificates: append(bob.Certificates(), alice.Certificate()), Now: xt.Now.AddDate(0, 0, tt.days)}
			_, err := v.Verify(parse(t, signed))
			xt.WantError(t, err, tt.refusal)
		})
	}
}

func TestSigner(t *testing.T) {
	alice, bob := xt.NewParty(t, "alice"), xt.NewParty(t, "bob")
	_, err := xmlsec.NewSigner(alice.Key, bob.Certificate().X509)
	xt.WantError(t, err, "does not belong")
	xt.WantError(t, alice.Sign(messageNS.New("Message")), "without an ID")
	if got := fmt.Sprintf("%#v", alice.Signer); !strings.HasPrefix(got, `signer for "CN=alice"`) {
		t.Errorf("a signer prints as %s", got)
	}
}

// The key differs in each process, so the fuzzer supplies an edit, not a document.
func FuzzVerify(f *testing.F) {
	alice := xt.NewParty(f, "alice")
	signed := sign(f, alice, message)
	f.Add(uint16(0), uint8(0), "")
	f.Add(uint16(36), uint8(0), `<!-- --><m:Name xmlns:m="urn:m" xmlns="">1</m:Name>`)
	f.Fuzz(func(t *testing.T, at uint16, cut uint8, insert string) {
		i := int(at) % len(signed)
		root, err := xmlsec.Parse([]byte(signed[:i]+insert+signed[min(i+int(cut), len(signed)):]), xmlsec.MessageLimits)
		if err != nil {
			return
		}
		if el, err := verifier(alice).Verify(root); err == nil && (name(t, el) != "999990019" || len(el.Child) != 2) {
			t.Errorf("accepted %s", xmlsec.Marshal(el))
		}
	})
}

// BenchmarkRSA is the unit that the cost of a login is measured in.
func BenchmarkRSA(b *testing.B) {
	alice := xt.NewParty(b, "alice")
	for b.Loop() {
		_, err := alice.SignBytes([]byte(message))
		xt.Check(b, err)
	}
}

// Package xmlsectest gives tests parties with keys, and the verdict of two
// independent programs: xmlsec1 on signatures and encryption, xmllint on the
// OASIS schemas.
package xmlsectest

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	"github.com/sluier-eid/sluier/internal/testpeer"
)

// Now is when the tests take place. It is the real time, since peers have clocks
// of their own. Certificates are valid for a day on either side of it.
var Now = time.Now().Truncate(time.Second)

// A Party has a key and a self-signed certificate.
type Party struct {
	*xmlsec.Signer
	Key *rsa.PrivateKey
}

var parties sync.Map

// NewParty returns the party with a name, the same one each time.
func NewParty(t testing.TB, name string) Party {
	t.Helper()
	if p, ok := parties.Load(name); ok {
		return p.(Party)
	}
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Check(t, err)
	signer, err := xmlsec.NewSigner(key, SelfSign(t, name, key))
	Check(t, err)
	p, _ := parties.LoadOrStore(name, Party{signer, key})
	return p.(Party)
}

// SelfSign makes a certificate for key.
func SelfSign(t testing.TB, name string, key crypto.Signer) *x509.Certificate {
	t.Helper()
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: Now.AddDate(0, 0, -1), NotAfter: Now.AddDate(0, 0, 1)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	Check(t, err)
	certificate, err := x509.ParseCertificate(der)
	Check(t, err)
	return certificate
}

// Certificates returns the party's certificate as a list.
func (p Party) Certificates() []xmlsec.Certificate { return []xmlsec.Certificate{p.Certificate()} }

// Base64 returns the certificate as metadata holds it.
func (p Party) Base64() string { return base64.StdEncoding.EncodeToString(p.Certificate().X509.Raw) }

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WantError ends the test unless err is short and mentions want, or, if want is
// empty, unless err is nil.
func WantError(t testing.TB, err error, want string) {
	t.Helper()
	if want == "" {
		Check(t, err)
	} else if err == nil || !strings.Contains(err.Error(), want) || len(err.Error()) > 1000 {
		t.Fatalf("got the error %.1100v\nwant a short one with %q", err, want)
	}
}

// Replace replaces the first old in s, and ends the test if there is none.
func Replace(t testing.TB, s, old, with string) string {
	t.Helper()
	if old == "" || !strings.Contains(s, old) {
		t.Fatalf("%q is not in %s", old, s)
	}
	return strings.Replace(s, old, with, 1)
}

// Template is a signature for xmlsec1 to fill in, over the element with ID _a.
const Template = `<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:SignedInfo>
<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"></ds:CanonicalizationMethod>
<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<ds:Reference URI="#_a"><ds:Transforms>
<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"></ds:Transform>
</ds:Transforms><ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue/></ds:Reference>
</ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data><ds:X509Certificate/></ds:X509Data></ds:KeyInfo></ds:Signature>`

// PeerSign has xmlsec1 fill in the Template in the element tag of document.
func (p Party) PeerSign(t testing.TB, document, tag string) string {
	t.Helper()
	return run(t, "xmlsec1", []byte(document), "--sign", "--privkey-pem", p.keyFile(t)+","+certificateFile(t, p.Certificate()), "--id-attr:ID", tag)
}

// PeerVerify has xmlsec1 check that p signed the first element tag of document.
func (p Party) PeerVerify(t testing.TB, document []byte, tag string) {
	t.Helper()
	PeerVerify(t, p.Certificate(), document, tag)
}

// PeerVerify has xmlsec1 check the first element tag of document against a certificate.
func PeerVerify(t testing.TB, signer xmlsec.Certificate, document []byte, tag string) {
	t.Helper()
	run(t, "xmlsec1", document, "--verify", "--enabled-key-data", "key-name",
		"--pubkey-cert-pem:"+signer.KeyName, certificateFile(t, signer), "--id-attr:ID", tag,
		"--node-xpath", "(//*[local-name()='"+tag+"'])[1]/*[local-name()='Signature']")
}

// PeerDecrypt has xmlsec1 open the first EncryptedData with p's key, known by keyName.
func (p Party) PeerDecrypt(t testing.TB, document []byte, keyName string) string {
	t.Helper()
	return run(t, "xmlsec1", document, "--decrypt", "--privkey-pem:"+keyName, p.keyFile(t), "--id-attr:Id", "EncryptedKey")
}

// PeerEncrypt has xmlsec1 encrypt the element tag (namespace:name) of document for p.
func (p Party) PeerEncrypt(t testing.TB, document, tag string) string {
	t.Helper()
	const template = `<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#" Type="http://www.w3.org/2001/04/xmlenc#Element">
<EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#aes256-cbc"/>
<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><EncryptedKey xmlns="http://www.w3.org/2001/04/xmlenc#">
<EncryptionMethod Algorithm="http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p"/>
<KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyName>k</KeyName></KeyInfo>
<CipherData><CipherValue/></CipherData></EncryptedKey></KeyInfo><CipherData><CipherValue/></CipherData></EncryptedData>`
	return run(t, "xmlsec1", []byte(template), "--encrypt", "--pubkey-cert-pem:k", certificateFile(t, p.Certificate()),
		"--session-key", "aes-256", "--xml-data", write(t, []byte(document)), "--node-name", tag)
}

// Validate has xmllint check document against the schemas of SOAP 1.1 and SAML
// 2.0, from Debian's opensaml-schemas and xmltooling-schemas.
func Validate(t testing.TB, document []byte) {
	t.Helper()
	tooling := filepath.Dir(testpeer.File(t, "/usr/share/xml/xmltooling/xenc-schema.xsd"))
	opensaml := filepath.Dir(testpeer.File(t, "/usr/share/xml/opensaml/saml-schema-protocol-2.0.xsd"))
	catalog := `<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">`
	for _, prefix := range []string{"TR/2002/REC-xmldsig-core-20020212/", "TR/2002/REC-xmlenc-core-20021210/", "2001/"} {
		catalog += `<rewriteSystem systemIdStartString="http://www.w3.org/` + prefix + `" rewritePrefix="` + tooling + `/"/>`
	}
	schema := `<schema xmlns="http://www.w3.org/2001/XMLSchema">
<import namespace="http://schemas.xmlsoap.org/soap/envelope/" schemaLocation="` + tooling + `/soap-envelope.xsd"/>
<import namespace="urn:oasis:names:tc:SAML:2.0:protocol" schemaLocation="` + opensaml + `/saml-schema-protocol-2.0.xsd"/>
<import namespace="urn:oasis:names:tc:SAML:2.0:metadata" schemaLocation="` + opensaml + `/saml-schema-metadata-2.0.xsd"/></schema>`
	t.Setenv("XML_CATALOG_FILES", write(t, []byte(catalog+"</catalog>")))
	run(t, "xmllint", document, "--nonet", "--noout", "--schema", write(t, []byte(schema)))
}

func (p Party) keyFile(t testing.TB) string {
	return write(t, pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(p.Key)}))
}

func certificateFile(t testing.TB, c xmlsec.Certificate) string {
	return write(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.X509.Raw}))
}

// write avoids t.TempDir, whose name may hold the comma that xmlsec1 splits on.
func write(t testing.TB, data []byte) string {
	t.Helper()
	f, err := os.CreateTemp("", "xmlsectest")
	Check(t, err)
	t.Cleanup(func() { os.Remove(f.Name()) })
	_, err = f.Write(data)
	Check(t, errors.Join(err, f.Close()))
	return f.Name()
}

func run(t testing.TB, program string, document []byte, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), testpeer.Program(t, program), append(args, write(t, document))...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s\n%s", program, err, &stderr, document)
	}
	return string(out)
}

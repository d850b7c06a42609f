package gateway_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rsa"
	"crypto/sha1"
	"encoding/base64"
	"encoding/xml"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/protocol/assurance"
	"github.com/sluier-eid/sluier/internal/protocol/saml"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
	"github.com/sluier-eid/sluier/internal/sandbox/sandboxtest"
)

type habit struct {
	name  string
	check func(t *testing.T)
}

func equal(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func metadataOf(c *client) exchange {
	body := sandboxtest.NewVisitor(c.t).Go(c.MetadataURL).Body
	return exchange{client: c, Reply: sandboxtest.Reply{Body: body}, Document: parse(c.t, body)}
}

func TestWhatRealClientsSend(t *testing.T) {
	s := sandboxtest.New(t)
	django, rdo := newDjango(t, s), newMAX(t, s)
	viaDjango, viaMAX := django.finish(django.start(annaAtHoog)), rdo.finish(rdo.start(annaAtHoog))
	succeeds := func(t *testing.T, e exchange) { equal(t, []string{statusIn(t, e.Reply)}, "Success Success") }

	for _, h := range []habit{
		{"a POST to the location of the Redirect binding", func(t *testing.T) {
			metadata := metadataOf(django)
			equal(t, metadata.all("//SingleSignOnService @Location"), django.IdP.Login, django.IdP.Login)
			equal(t, slices.Sorted(slices.Values(metadata.all("//SingleSignOnService @Binding"))), bindings+"HTTP-POST", bindings+"HTTP-Redirect")
			succeeds(t, viaDjango)
		}},
		{"the ACS by URL, or by an index that is no position", func(t *testing.T) {
			if !strings.HasPrefix(viaDjango.back.String(), django.ACS+"?") || !strings.HasPrefix(viaMAX.back.String(), rdo.ACS+"&") {
				t.Errorf("sent to %s and %s", viaDjango.back, viaMAX.back)
			}
		}},
		{"SOAP 1.1 as application/soap+xml, without SOAPAction or Destination", func(t *testing.T) { succeeds(t, viaDjango) }},
		{"SOAP 1.2 as text/xml, answered in 1.1", func(t *testing.T) { equal(t, []string{viaMAX.Root().NamespaceURI()}, soap11) }},
		{"the login URL as Destination of an ArtifactResolve", func(t *testing.T) {
			succeeds(t, viaMAX)
			elsewhere := *rdo
			elsewhere.resolveAttributes = `Destination="https://elsewhere.test/"`
			equal(t, []string{statusIn(t, elsewhere.fetch(rdo.start(annaAtHoog).Artifact()))}, "Requester/RequestDenied")
		}},
		{"a RelayState of up to 2048 bytes", func(t *testing.T) {
			equal(t, viaMAX.back.Query()["RelayState"], rdo.relayState)
			long := *rdo
			long.relayState = strings.Repeat("\xff", 2048)
			equal(t, long.start(annaAtHoog).Location.Query()["RelayState"], long.relayState)
			if long.relayState += "x"; long.start(annaAtHoog).Location != nil {
				t.Error("2049 bytes were taken")
			}
		}},
		{"3.x levels with Comparison=exact on 4.x", func(t *testing.T) {
			equal(t, viaMAX.all("//Response/Assertion/AuthnStatement//AuthnContextClassRef"), "http://eidas.europa.eu/LoA/high")
			equal(t, []string{statusIn(t, rdo.fetch(rdo.start(annaAtBasis).Artifact()))}, "Success Responder/NoAuthnContext")
		}},
		{"RequestedAuthnContext before Extensions", func(t *testing.T) {
			equal(t, viaMAX.all("//Response/Assertion/AttributeStatement/Attribute[@Name='"+saml.AttributeServiceUUID+"']/AttributeValue"), serviceA)
		}},
		{"a logout signed with SHA-1, without SessionIndex", func(t *testing.T) {
			if v := django.logOutWithSHA1(); v.Status != http.StatusNotFound {
				t.Errorf("without the allowance: status %d", v.Status)
			}
			django.AllowSHA1 = true
			django.Register(django.djangoMetadata())
			if v := django.logOutWithSHA1(); v.Location == nil || !v.Location.Query().Has("SAMLResponse") {
				t.Errorf("with the allowance: status %d: %s", v.Status, v.Main())
			}
		}},
		{"metadata without expiry, with logout by SOAP and Redirect", func(t *testing.T) {
			django.AllowSHA1 = true
			django.Register(django.djangoMetadata())
			if v := django.logOutWithSHA1(); v.Location == nil || v.Location.Path != "/slo" {
				t.Errorf("the answer goes to %v", v.Location)
			}
		}},
	} {
		t.Run(h.name, h.check)
	}
}

func TestWhatRealClientsCheck(t *testing.T) {
	s := sandboxtest.New(t)
	django, rdo := newDjango(t, s), newMAX(t, s)
	cancelled3 := django.finish(django.start("").Submit("cancel", "1"))
	cancelled4 := rdo.finish(rdo.start("").Submit("cancel", "1"))
	// The citizen is slow to come back.
	v3, v4 := django.start(annaAtHoog), rdo.start(annaAtHoog)
	s.Advance(5 * time.Minute)
	resolvedAt := s.Now().Truncate(time.Second)
	viaDjango, viaMAX := django.finish(v3), rdo.finish(v4)
	both, ours := []exchange{viaDjango, viaMAX}, django.IdP.Signing[0]
	instant := func(t *testing.T, text string) time.Time {
		at, err := time.Parse("2006-01-02T15:04:05Z", text)
		xt.Check(t, err)
		return at
	}

	for _, h := range []habit{
		{"signed metadata, and one KeyName in it and in signatures", func(t *testing.T) {
			metadata := metadataOf(rdo)
			xt.PeerVerify(t, ours, metadata.Body, "EntityDescriptor")
			name := metadata.all("//KeyDescriptor[@use='signing']/KeyInfo/KeyName")[0]
			equal(t, viaMAX.all("//Signature/KeyInfo/KeyName"), name, name, name)
			equal(t, viaMAX.all("//ArtifactResponse/Signature//X509Certificate"), metadata.all("//KeyDescriptor[@use='signing']//X509Certificate")...)
		}},
		{"the artifact's type, index and source", func(t *testing.T) {
			for _, e := range both {
				artifact, err := base64.StdEncoding.DecodeString(e.back.Query().Get("SAMLart"))
				source := sha1.Sum([]byte(e.IdP.EntityID))
				if err != nil || len(artifact) != 44 || !bytes.HasPrefix(artifact, append([]byte{0, 4, 0, 0}, source[:]...)) {
					t.Errorf("artifact %x, %v", artifact, err)
				}
				equal(t, metadataOf(e.client).all("//ArtifactResolutionService @index"), "0")
			}
		}},
		{"a signed ArtifactResponse", func(t *testing.T) { xt.PeerVerify(t, ours, viaMAX.Body, "ArtifactResponse") }},
		{"an Assertion that verifies when cut out", func(t *testing.T) {
			cut := regexp.MustCompile(`(?s)<saml:Assertion .*</saml:Assertion>`).Find(viaDjango.Body)
			xt.PeerVerify(t, ours, []byte("<cut "+namespaces+">"+string(cut)+"</cut>"), "Assertion")
		}},
		{"the schema, and IDs that begin with an underscore", func(t *testing.T) {
			for _, e := range append(both, cancelled3, cancelled4) {
				xt.Validate(t, e.Body)
				if ids := e.all("//* @ID"); len(ids) < 2 || slices.ContainsFunc(ids, func(id string) bool { return id[0] != '_' }) {
					t.Errorf("IDs %q", ids)
				}
			}
		}},
		{"one Assertion, Conditions and AuthnStatement on 3.x", func(t *testing.T) {
			for _, tag := range []string{"Assertion", "Conditions", "AuthnStatement"} {
				equal(t, viaDjango.all("//"+tag), "")
			}
		}},
		{"HTTP 200, and never Success without a Response", func(t *testing.T) {
			reply := django.fetch(viaDjango.back.Query().Get("SAMLart"))
			equal(t, []string{http.StatusText(reply.Status), statusIn(t, reply)}, "OK", "Requester/RequestDenied")
		}},
		{"one XML declaration or none, and a charset", func(t *testing.T) {
			body := bytes.TrimPrefix(viaMAX.Body, []byte(xml.Header))
			if bytes.Contains(body, []byte("<?")) || viaMAX.Header.Get("Content-Type") != "text/xml; charset=utf-8" {
				t.Errorf("%s: %.80s", viaMAX.Header.Get("Content-Type"), viaMAX.Body)
			}
		}},
		{"every instant is that of the resolution", func(t *testing.T) {
			instants := append(viaMAX.all("//* @IssueInstant"), viaMAX.all("//* @AuthnInstant")...)
			if len(instants) != 6 || slices.ContainsFunc(instants, func(at string) bool { return instant(t, at).Before(resolvedAt) }) {
				t.Errorf("resolved at %s: %q", resolvedAt, instants)
			}
		}},
		{"UTC in whole seconds, valid from two minutes ago", func(t *testing.T) {
			issued := instant(t, viaDjango.all("//Assertion @IssueInstant")[0])
			equal(t, viaDjango.all("//Conditions @NotBefore"), issued.Add(-2*time.Minute).Format(time.RFC3339))
			equal(t, slices.Compact(viaDjango.all("//* @NotOnOrAfter")), issued.Add(2*time.Minute).Format(time.RFC3339))
		}},
		{"the requester as first Audience", func(t *testing.T) {
			equal(t, viaMAX.all("//Response/Assertion/Conditions//Audience"), rdo.EntityID, "urn:nl-eid-gdi:1.0:DV:"+rdo.OIN.String()+":entities:9000")
		}},
		{"the same level, instant and service in Advice", func(t *testing.T) {
			for _, path := range []string{"//AuthnContextClassRef", "//* @AuthnInstant", "//Attribute[@Name='" + saml.AttributeServiceUUID + "']/AttributeValue"} {
				if values := viaMAX.all(path); len(values) != 2 || values[0] != values[1] {
					t.Errorf("%s: %q", path, values)
				}
			}
		}},
		{"the registered ACS as Destination and Recipient, on failures too", func(t *testing.T) {
			equal(t, slices.Concat(viaMAX.all("//Response @Destination"), cancelled4.all("//Response @Destination"),
				viaMAX.all("//Response/Assertion/Subject//SubjectConfirmationData @Recipient")), rdo.ACS, rdo.ACS, rdo.ACS)
		}},
		{"no padded text", func(t *testing.T) {
			for _, text := range append(viaMAX.all("//*"), viaDjango.all("//*")...) {
				if text != strings.TrimSpace(text) {
					t.Errorf("padded: %q", text)
				}
			}
		}},
		{"an EncryptedKey beside the data, with its own KeyName", func(t *testing.T) {
			const key = "//Response/Assertion/AttributeStatement//EncryptedID/EncryptedKey"
			equal(t, viaMAX.all(key+"/KeyInfo/KeyName"), rdo.maxKeyName())
			equal(t, viaMAX.all(key+" @Recipient"), "urn:nl-eid-gdi:1.0:DV:"+rdo.OIN.String()+":entities:9000")
		}},
		{"AES-CBC around a NameID that stands alone and holds the BSN", func(t *testing.T) {
			var name struct {
				XMLName xml.Name `xml:"urn:oasis:names:tc:SAML:2.0:assertion NameID"`
				Value   string   `xml:",chardata"`
			}
			xt.Check(t, xml.Unmarshal(decryptAsCBC(t, viaMAX), &name))
			equal(t, []string{name.Value}, "999990019")
		}},
		{"the sector in lower case", func(t *testing.T) { equal(t, viaDjango.all("//NameID"), "s00000000:999990019") }},
		{"a cancel in the nested code, and nothing personal in the message", func(t *testing.T) {
			equal(t, []string{statusIn(t, cancelled3.Reply), statusIn(t, cancelled4.Reply)}, "Success Responder/AuthnFailed", "Success Responder/AuthnFailed")
			equal(t, cancelled4.all("//StatusMessage"), "Authentication cancelled")
		}},
		{"the entity ID as Issuer, in answer to their request", func(t *testing.T) {
			equal(t, viaDjango.all("//Issuer"), django.MetadataURL, django.MetadataURL, django.MetadataURL)
			equal(t, viaDjango.all("//Response @InResponseTo"), django.requestID)
		}},
		{"not the level, so the gateway must", func(t *testing.T) {
			django.Level = assurance.Substantieel
			django.Register(django.djangoMetadata())
			equal(t, []string{statusIn(t, django.fetch(django.start("bsn=999990019; level=midden").Artifact()))}, "Success Responder/NoAuthnContext")
		}},
	} {
		t.Run(h.name, h.check)
	}
}

func decryptAsCBC(t *testing.T, e exchange) []byte {
	cipherValue := func(tag string) []byte {
		value, err := base64.StdEncoding.DecodeString(e.all("//Response/Assertion/AttributeStatement//" + tag + "/CipherData/CipherValue")[0])
		xt.Check(t, err)
		return value
	}
	key, err := rsa.DecryptOAEP(sha1.New(), nil, e.Party.Key, cipherValue("EncryptedKey"), nil)
	xt.Check(t, err)
	block, err := aes.NewCipher(key)
	xt.Check(t, err)
	data := cipherValue("EncryptedData")
	iv, plain := data[:aes.BlockSize], data[aes.BlockSize:]
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, plain)
	return plain[:len(plain)-int(plain[len(plain)-1])]
}

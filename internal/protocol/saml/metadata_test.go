package saml_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func entity(t testing.TB, id string) string {
	certificate := xt.NewParty(t, "sp").Base64()
	return `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="` + id + `">
<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
 <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><KeyName>Sleutel één</KeyName>
  <X509Data><X509Certificate>
   ` + certificate[:64] + "\n   " + certificate[64:] + `
  </X509Certificate></X509Data></KeyInfo></KeyDescriptor>
 <SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://sp.test/soap"/>
 <SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="https://sp.test/out" ResponseLocation="https://sp.test/done"/>
 <AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://sp.test/post" index="0"/>
 <AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact" Location="https://sp.test/seven" index="7"/>
 <AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact" Location="https://sp.test/acs?tenant=a&amp;b=c" index="1" isDefault="true"/>
 <AttributeConsumingService index="0"><ServiceName xml:lang="nl">Oud</ServiceName><RequestedAttribute Name="bsn"/></AttributeConsumingService>
 <AttributeConsumingService index="1"><ServiceName xml:lang="nl">Parkeren</ServiceName>
  <RequestedAttribute Name="urn:nl-eid-gdi:1.0:ServiceUUID"><AttributeValue xmlns="urn:oasis:names:tc:SAML:2.0:assertion">` + strings.ToUpper(service) + `</AttributeValue></RequestedAttribute>
 </AttributeConsumingService>
</SPSSODescriptor></EntityDescriptor>`
}

func entities(members ...string) string {
	return `<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">` + strings.Join(members, "") + `</EntitiesDescriptor>`
}

func signedByPeer(t testing.TB, party, document, tag string) string {
	return xt.NewParty(t, party).PeerSign(t, xt.Replace(t, document, ">", ` ID="_a">`+xt.Template), tag)
}

func TestParseProvider(t *testing.T) {
	keys := []xmlsec.Certificate{{KeyName: "Sleutel één", X509: xt.NewParty(t, "sp").Certificate().X509}}
	want := &saml.Provider{
		EntityID: dvID, Signing: keys, Encryption: keys,
		ACS: []saml.Endpoint{
			{Binding: saml.BindingArtifact, Location: acs7, Index: 7},
			{Binding: saml.BindingArtifact, Location: acs, Index: 1, Default: true},
		},
		Logout: []saml.Endpoint{
			{Binding: saml.BindingSOAP, Location: "https://sp.test/soap"},
			{Binding: saml.BindingRedirect, Location: "https://sp.test/out", ResponseLocation: "https://sp.test/done"},
		},
		Services: []saml.Service{{Index: 1, Name: "Parkeren", UUID: service}},
	}
	plain := entity(t, dvID)
	signed := signedByPeer(t, "sp", plain, "EntityDescriptor")
	for name, text := range map[string]string{
		"plain":               plain,
		"converted":           "\uFEFF" + `<?xml version="1.0" encoding="windows-1252"?>` + plain,
		"alone in a group":    entities(plain),
		"signed":              signed,
		"signed, saved again": strings.ReplaceAll(signed, "\n", "\r\n"),
	} {
		t.Run(name, func(t *testing.T) {
			p, err := saml.ParseProvider([]byte(text), now)
			xt.Check(t, err)
			stored, err := json.Marshal(p)
			xt.Check(t, err)
			loaded := new(saml.Provider)
			xt.Check(t, json.Unmarshal(stored, loaded))
			if !reflect.DeepEqual(p, want) || !reflect.DeepEqual(loaded, want) {
				t.Errorf("got %+v\nloaded %+v\nwant %+v", p, loaded, want)
			}
		})
	}

	if e, ok := want.LogoutEndpoint(saml.BindingRedirect); !ok || e.ResponseURL() != "https://sp.test/done" {
		t.Errorf("logout answers go to %q", e.ResponseURL())
	}
	if !want.HasCertificate(keys[0].X509, now) || want.HasCertificate(keys[0].X509, now.AddDate(0, 0, 2)) ||
		want.HasCertificate(xt.NewParty(t, "idp").Certificate().X509, now) {
		t.Error("only a registered certificate, within its validity, may serve for TLS")
	}
}

func TestParseLC(t *testing.T) {
	text := signedByPeer(t, "sp", entities(entity(t, dvID), entity(t, lcID)), "EntitiesDescriptor")
	lc, err := saml.ParseProvider([]byte(text), now)
	xt.Check(t, err)
	if lc.EntityID != lcID || len(lc.Clients) != 1 || len(lc.Audience(dvID).Encryption) != 1 {
		t.Errorf("got %+v", lc)
	}
}

func TestMetadataRefusals(t *testing.T) {
	plain, lc := entity(t, dvID), entity(t, lcID)
	edit := func(old, with string) string { return strings.ReplaceAll(plain, old, with) }
	withKey := func(key crypto.Signer, err error) string {
		xt.Check(t, err)
		return edit("<X509Data>", "<X509Data><X509Certificate>"+encode(string(xt.SelfSign(t, "weak", key).Raw))+"</X509Certificate>")
	}
	for _, tt := range []struct{ text, refusal string }{
		{"<html/>", "SAML metadata is an EntityDescriptor"},
		{edit("SPSSO", "IDPSSO"), "identity provider's metadata"},
		{edit(dvID, ""), "entityID"},
		{edit(dvID, "a&#10;b"), "one line"},
		{edit(" entityID", ` validUntil="2020-01-01T00:00:00Z" entityID`), "expired on 2020-01-01"},
		{edit("HTTP-Artifact", "PAOS"), "artifact only"},
		{edit(`index="7"`, `index="1"`), "have index 1"},
		{edit(acs7, "javascript:alert(1)"), "http or https"},
		{edit(acs7, acs7+"#top"), "fragment"},
		{edit("https://sp.test/done", "/done"), "http or https"},
		{edit("<KeyDescriptor>", `<KeyDescriptor use="encryption">`), "no signing certificate"},
		{edit("<KeyDescriptor>", `<KeyDescriptor use="tls">`), `use="tls"`},
		{edit("X509Certificate", "X509SKI"), "no X509Certificate"},
		{edit("<X509Certificate>", "<X509Certificate>-----BEGIN CERTIFICATE-----"), "base64"},
		{edit("<X509Certificate>", "<X509Certificate>AAAA"), "cannot be read"},
		{withKey(rsa.GenerateKey(rand.Reader, 1024)), "1024 bits"},
		{withKey(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), "ECDSA"},
		{edit(strings.ToUpper(service), "parkeren"), "not a UUID"},
		{xt.Replace(t, signedByPeer(t, "sp", plain, "EntityDescriptor"), acs7, "https://other.test/"), "changed after it was signed"},
		{signedByPeer(t, "idp", plain, "EntityDescriptor"), "not in your metadata"},
		{entities(), "none is an LC"},
		{entities(lc, plain, plain), "listed twice"},
		{entities(lc, entity(t, adID)), "not a DV"},
		{entities(lc, entities(plain)), "inside another"},
		{entities(lc, edit("<KeyDescriptor>", `<KeyDescriptor use="signing">`)), "no encryption certificate"},
	} {
		t.Run(tt.refusal, func(t *testing.T) {
			_, err := saml.ParseProvider([]byte(tt.text), now)
			xt.WantError(t, err, tt.refusal)
		})
	}
	_, err := saml.ParseProvider([]byte(plain), now.AddDate(0, 0, 2))
	xt.WantError(t, err, "expired on")
}

func BenchmarkParseLC(b *testing.B) {
	for _, clients := range []int{300, 3000} {
		b.Run(fmt.Sprint(clients), func(b *testing.B) {
			members := []string{entity(b, lcID)}
			for i := range clients {
				members = append(members, entity(b, fmt.Sprintf("urn:nl-eid-gdi:1.0:DV:%020d:entities:9001", i)))
			}
			root, err := xmlsec.Parse([]byte(entities(members...)), saml.MetadataLimits)
			xt.Check(b, err)
			root.CreateAttr("ID", "_a")
			xt.Check(b, xt.NewParty(b, "sp").Sign(root))
			text := xmlsec.Marshal(root)
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				_, err := saml.ParseProvider(text, now)
				xt.Check(b, err)
			}
		})
	}
}

func FuzzParseProvider(f *testing.F) {
	f.Add(entity(f, dvID))
	f.Add(entities(entity(f, lcID), entity(f, dvID)))
	f.Fuzz(func(t *testing.T, text string) {
		if p, err := saml.ParseProvider([]byte(text), now); err == nil && (p.EntityID == "" || len(p.ACS) == 0 || len(p.Signing) == 0) {
			t.Errorf("accepted the unusable %+v", p)
		}
	})
}

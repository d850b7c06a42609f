package saml_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/saml"
	xt "github.com/sluier-eid/sluier/internal/protocol/xmlsec/xmlsectest"
)

func TestArtifact(t *testing.T) {
	a := saml.NewArtifact("abc")
	// Type, index, and the SHA-1 of "abc" from FIPS 180.
	if got := hex.EncodeToString(a[:24]); got != "00040000a9993e364706816aba3e25717850c26c9cd0d89d" {
		t.Errorf("the artifact begins with %s", got)
	}
	if a == saml.NewArtifact("abc") || !a.IssuedBy("abc") || a.IssuedBy("abd") {
		t.Error("the handle repeats, or the source is not recognised")
	}
	query := mustURL(t, a.URL(acs, "/a b&c=+")).Query()
	got, err := saml.ParseArtifact(query.Get("SAMLart"))
	if err != nil || got != a || query.Get("RelayState") != "/a b&c=+" || query.Get("tenant") != "a" {
		t.Errorf("got %v, %v", query, err)
	}
	for _, text := range []string{"", a.Encode()[:56], "AAE" + a.Encode()[3:], a.Encode()[:59] + "A"} {
		_, err := saml.ParseArtifact(text)
		xt.WantError(t, err, "44 bytes of type 4")
	}
}

func TestEntity(t *testing.T) {
	e, err := saml.ParseEntity(dvID)
	if err != nil || e != (saml.Entity{Role: saml.RoleDV, OIN: "00000009999999990000", Index: "9001"}) || !e.IsTest() {
		t.Errorf("got %+v, %v", e, err)
	}
	if e.Index = "8999"; e.IsTest() {
		t.Error("8999 is taken for a test system")
	}
	for _, id := range []string{idpID, dvID + "1", dvID + "\n", xt.Replace(t, dvID, "DV", "dv"), xt.Replace(t, dvID, ":0", ":")} {
		_, err := saml.ParseEntity(id)
		xt.WantError(t, err, "not a 4.x entity ID")
	}
}

func TestSector(t *testing.T) {
	for name, want := range map[saml.NameID]string{"s00000000:999990019": "999990019", "s00000001:999990019": "", "999990019": ""} {
		if got, ok := saml.SectorBSN.Number(name); got != want || ok != (want != "") {
			t.Errorf("%s: got %q, %v", string(name), got, ok)
		}
	}
}

func TestPersonalValuesAreRedacted(t *testing.T) {
	a, artifact := authentication(t, saml.V4), saml.NewArtifact(idpID)
	a.NameID = "999990019"
	m := post(t, messageXML("LogoutRequest", dvID, "", "<saml:NameID>999990019</saml:NameID>"))
	var out bytes.Buffer
	for _, value := range []any{a, a.NameID, a.ActingSubject[0], artifact, m, saml.LogoutRequest{NameID: a.NameID}} {
		fmt.Fprintf(&out, "%v %+v %#v %s\n", value, value, value, value)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
	}
	for _, secret := range []string{"999990019", artifact.Encode(), "[0 4 0 0", "[0,4,0,0"} {
		if strings.Contains(out.String(), secret) {
			t.Errorf("%s shows in %s", secret, &out)
		}
	}
}

func FuzzNames(f *testing.F) {
	f.Add(dvID)
	f.Add(saml.NewArtifact(idpID).Encode())
	f.Fuzz(func(t *testing.T, text string) {
		if e, err := saml.ParseEntity(text); err == nil && e.String() != text {
			t.Errorf("%q became %q", text, e)
		}
		if a, err := saml.ParseArtifact(text); err == nil && a.Encode() != text {
			t.Errorf("%q became %q", text, a.Encode())
		}
	})
}

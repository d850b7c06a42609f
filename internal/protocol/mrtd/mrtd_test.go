package mrtd

import (
	"crypto/rand"
	"fmt"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// The specimen of ICAO 9303-5, appendix A.
var specimen = Document{Type: pca.IdentityCard, Number: "D23145890", Birth: "740812", Expiry: "120415"}

const specimenMRZ = "I<UTOD231458907<<<<<<<<<<<<<<<" + "7408122F1204159UTO<<<<<<<<<<<6" + "ERIKSSON<<ANNA<MARIA<<<<<<<<<<"

func TestTheICAOSpecimen(t *testing.T) {
	// State, sex and name are under no check digit.
	if mrz := specimen.mrz(); len(mrz) != 90 || mrz[5:37] != specimenMRZ[5:37] || mrz[38:45] != specimenMRZ[38:45] || mrz[48:60] != specimenMRZ[48:60] {
		t.Errorf("the MRZ is %s", mrz)
	}
	file, later := tlv.Encode(0x61, tlv.Encode(tagMRZ, []byte(specimenMRZ))), specimen
	if later.Expiry = "220415"; !specimen.Matches(file) || later.Matches(file) {
		t.Error("DG1 must match the specimen and no other")
	}
}

func TestPasswordOfTheICAOExample(t *testing.T) {
	// ICAO 9303-11, appendix G.
	d := Document{Type: pca.IdentityCard, Number: "T22000129", Birth: "640812", Expiry: "101031"}
	if got := fmt.Sprintf("%X", d.Password().Secret); got != "7E2D2A41C74EA0B38CD36F863939BFA8E9032AAD" {
		t.Error(got)
	}
}

func TestValidate(t *testing.T) {
	line, err := NewLine(rand.Reader, "5094962111")
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		d     Document
		valid bool
	}{
		"identity card":     {specimen, true},
		"unknown birth day": {Document{Type: pca.IdentityCard, Number: "D23145890", Birth: "74<<<<", Expiry: "120415"}, true},
		"long dates":        {Document{Type: pca.IdentityCard, Number: "D23145890", Birth: "19740812", Expiry: "20120415"}, false},
		"licence":           {Document{Type: pca.Licence, Number: "5094962111", Line: line}, true},
		"another's line":    {Document{Type: pca.Licence, Number: "5094962112", Line: line}, false},
		"wrong check digit": {Document{Type: pca.Licence, Number: "5094962111", Line: line[:29] + string(line[29]^1)}, false},
		"no line":           {Document{Type: pca.Licence, Number: "5094962111"}, false},
		"no type":           {Document{}, false},
	} {
		if err := c.d.Validate(); (err == nil) != c.valid {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzFiles(f *testing.F) {
	layout := LayoutOf(pca.IdentityCard)
	licence := Document{Type: pca.Licence, Number: "5094962111", Line: "D1NLD15094962111659VW87Z78NB84"}
	for _, file := range [][]byte{layout.EncodeCOM(), layout.SecurityFile(), layout.KeyFile(curve.P320.Params().G), specimen.DataFile(), licence.DataFile()} {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if groups, err := layout.ParseCOM(file); err == nil && (len(groups) > 16 || !slices.IsSorted(groups)) {
			t.Errorf("groups %v", groups)
		}
		if hash, err := layout.ParseSecurityFile(file); err == nil && !hash.Available() {
			t.Errorf("hash %v", hash)
		}
		if key, err := layout.ParseKeyFile(file); err == nil && curve.P320.Check(key) != nil {
			t.Error("a key off the curve passed")
		}
		if specimen.Matches(file) && licence.Matches(file) {
			t.Error("one file is two documents")
		}
	})
}

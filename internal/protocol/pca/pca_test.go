package pca

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

func TestAnswerToReset(t *testing.T) {
	for kind, want := range map[DocumentType]string{IdentityCard: "3B858001807384214012", Licence: "3B8F800180318065B085040011120FFF8290008A"} {
		profile, _ := kind.Profile()
		if recognised, _ := Recognise(profile.ATR()); fmt.Sprintf("%X", profile.ATR()) != want || recognised.Type != kind {
			t.Errorf("%s: %X, recognised as %q", kind, profile.ATR(), recognised.Type)
		}
	}
}

func TestTypedPINs(t *testing.T) {
	for typed, want := range map[string]PIN{"01234": "01234", "012\u00A034\r\n": "01234", "01-234": "01234", "1234": "", "123456": "", "12a45": "", "１２３４５": "", "": ""} {
		got, err := ParsePIN(typed)
		if got != want || (want == "") != (ReasonOf(err) == Mistyped) {
			t.Errorf("%q: %v", typed, err)
		}
	}
}

func TestDrawnCodesUseEveryDigitInEveryPlace(t *testing.T) {
	seen := map[[2]int]bool{}
	for range 500 {
		puk, err := NewPUK(rand.Reader)
		if _, bad := ParsePUK(string(puk)); err != nil || bad != nil {
			t.Fatal(err, bad)
		}
		for place, digit := range puk {
			seen[[2]int{place, int(digit)}] = true
		}
	}
	if len(seen) != 80 {
		t.Errorf("saw %d of 80", len(seen))
	}
}

func TestARefusalCrossesAsJSON(t *testing.T) {
	for _, reason := range Reasons() {
		sent, received := Refuse(reason, "status %s", "63C3"), &Refusal{}
		sent.TriesLeft = 3
		wire, _ := json.Marshal(sent)
		if err := json.Unmarshal(wire, received); err != nil || received.Error() != sent.Error() || !strings.Contains(received.Error(), "3 tries") {
			t.Errorf("%s came back as %v", wire, received)
		}
	}
}

func TestOffers(t *testing.T) {
	for flags, want := range map[byte][3]bool{0x6C: {true, false, true}, 0x4C: {true, false, false}, 0x68: {}, 0xFE: {true, false, true}} {
		info := PolymorphicInfo(1)
		info[len(info)-1] = flags
		infos, _ := eac.ParseInfos(tlv.EncodeSet(info))
		if got := [3]bool{Offers(infos, cvc.PP), Offers(infos, cvc.PI), Offers(infos, cvc.PIP)}; got != want {
			t.Errorf("flags %02X: PP, PI, PIP are %v", flags, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(tlv.EncodeSet(PolymorphicInfo(1)))
	f.Add([]byte("123 45"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if pin, err := ParsePIN(string(data)); err == nil && (len(pin) != 5 || strings.ContainsFunc(string(pin), func(r rune) bool { return r < '0' || r > '9' })) {
			t.Errorf("%q passed as a PIN", data)
		}
		if infos, err := eac.ParseInfos(data); err == nil && Offers(infos, cvc.PIP) && infos.Find(oidPolymorphicInfo) == nil {
			t.Error("an offer without PolymorphicInfo")
		}
	})
}

package eac_test

import (
	"bytes"
	"encoding/base64"
	"slices"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/eac"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

const bsiExample = "bsi-eac-worked-example-ecdh"

func must[T any](value T, err error) T { return cardtest.Must(value, err) }

func same(t *testing.T, what string, got, want []byte) {
	t.Helper()
	if !bytes.Equal(got, want) {
		t.Errorf("%s:\n got %X\nwant %X", what, got, want)
	}
}

func exampleSuite(t *testing.T) pace.Suite {
	return pace.Suite{Curve: namedCurve(t, "brainpoolP256r1"), Cipher: sm.AES128}
}

func sameKeys(t *testing.T, keys sm.Keys, v cardtest.Vector) {
	t.Helper()
	for name, key := range map[string]sm.Key{"k_enc": keys.Enc, "k_mac": keys.MAC} {
		same(t, name, must(base64.StdEncoding.AppendDecode(nil, must(key.MarshalText()))), v.Bytes(name))
	}
}

// runPACE runs both sides with an example's random values, checks every value
// that it prints, and returns the APDUs.
func runPACE(t *testing.T, s pace.Suite, password pace.Password, v cardtest.Vector) (wire [][]byte, keys sm.Keys) {
	readerRand := bytes.NewReader(v.Bytes("map_terminal_private", "terminal_private"))
	chipRand := bytes.NewReader(v.Bytes("nonce", "map_card_private", "card_private"))
	reader, command := pace.Initiate(s, password)
	chip := pace.Respond(s, password)
	record := func(answer []byte, sent, received string) {
		wire = append(wire, must(command.Encode()), apdu.Response{Data: answer, Status: apdu.OK}.Encode())
		if sent != "" {
			same(t, sent, must(tlv.Children(command.Data, 0x7C))[0].Value, v.Bytes(sent))
		}
		same(t, received, must(tlv.Children(answer, 0x7C))[0].Value, v.Bytes(received))
	}
	for _, names := range [][2]string{{"", "encrypted_nonce"}, {"map_terminal_public", "map_card_public"}, {"terminal_public", "card_public"}} {
		answer := must(chip.Next(chipRand, command.Data))
		record(answer, names[0], names[1])
		command = must(reader.Next(s, readerRand, answer))
	}
	answer, atChip, err := chip.Finish(command.Data)
	if err != nil {
		t.Fatal(err)
	}
	record(answer, "terminal_token", "card_token")
	atReader := must(reader.Finish(s, answer))
	sameKeys(t, atChip.Keys, v)
	sameKeys(t, atReader.Keys, v)
	same(t, "chip identifier", atReader.ChipID, v.Bytes("card_public")[1:33])
	return wire, atReader.Keys
}

func TestICAOWorkedExample(t *testing.T) {
	v, s := cardtest.Load(t, "icao-9303-11-g1-pace-gm"), exampleSuite(t)
	if !must(eac.ParseInfos(v.Bytes("ef_card_access"))).OfferPACE(s) {
		t.Error("EF.CardAccess does not offer the suite")
	}
	wire, _ := runPACE(t, s, pace.MRZPassword(string(v.Bytes("mrz_information"))), v.In("pace"))
	wire = slices.Insert(wire, 0, must(s.SetAT(pace.MRZ, s.CurveObject()).Encode()), apdu.OK.Bytes())
	for i, exchange := range v.List("apdus") {
		same(t, "command", wire[2*i], exchange.Bytes("command"))
		same(t, "response", wire[2*i+1], exchange.Bytes("response"))
	}
}

func TestBSIWorkedExamplePACEAndSecureMessaging(t *testing.T) {
	v := cardtest.Load(t, bsiExample)
	_, keys := runPACE(t, exampleSuite(t), pace.Password{Kind: pace.PIN, Secret: v.In("pace").Bytes("password")}, v.In("pace"))

	channel, encrypt, mac := sm.Channel{Keys: keys}, v.In("sm").In("encrypt"), v.In("sm").In("mac")
	command := channel.WrapCommand(apdu.Command{Instruction: apdu.ManageSecurity, Params: eac.SetDSTParams, Data: encrypt.Bytes("plain")})
	same(t, "cryptogram", must(tlv.Parse(command.Data)).Value(0x87)[1:], encrypt.Bytes("cipher"))
	same(t, "protected response", channel.WrapResponse(apdu.Response{Status: apdu.OK}).Data, slices.Concat(mac.Bytes("data"), []byte{0x8E, 8}, mac.Bytes("mac")))
}

func walk(on curve.Curve, date time.Time, certificates ...[]byte) (cvc.Link, error) {
	root := must(cvc.Parse(certificates[0]))
	anchors := cvc.Anchors{CVCAs: []cvc.Certificate{root}, Date: date}
	link, _ := anchors.Find(root.Name)
	for _, raw := range certificates {
		var err error
		if link, anchors, err = anchors.Accept(on, link, must(cvc.Parse(raw))); err != nil {
			return cvc.Link{}, err
		}
	}
	return link, nil
}

func TestBSIWorkedExampleTerminalAuthentication(t *testing.T) {
	v, on := cardtest.Load(t, bsiExample), namedCurve(t, "brainpoolP512r1")
	ta := v.In("ta")
	chain := [][]byte{ta.Bytes("cvca_cert"), ta.Bytes("dv_cert"), ta.Bytes("terminal_cert")}
	link := must(walk(on, time.Date(2010, 10, 1, 0, 0, 0, 0, time.UTC), chain...))
	signed := eac.SignedData(curve.Point(v.In("pace").Bytes("card_public")).X(), ta.Bytes("challenge"), curve.Point(v.In("ca").Bytes("terminal_public")).X())
	same(t, "signed data", signed, ta.Bytes("signed_data"))
	if !link.Certificate.Verifies(on, signed, ta.Bytes("signature")) || link.Certificate.Verifies(on, signed[1:], ta.Bytes("signature")) {
		t.Error("the signature must verify over the signed data and nothing else")
	}
	if link.Rights != 0 {
		t.Errorf("a terminal without the extension has rights %d", link.Rights)
	}
	if _, err := walk(on, time.Date(2011, 1, 1, 0, 0, 0, 0, time.UTC), chain...); err == nil {
		t.Error("the chain passed after its end")
	}
}

func TestBSIWorkedExampleChipAuthentication(t *testing.T) {
	v := cardtest.Load(t, bsiExample)
	content, _, err := passive.Open(v.Bytes("ef_card_security"), passive.CardSecurity)
	if err != nil {
		t.Fatal(err)
	}
	infos, example := must(eac.ParseInfos(content)), v.In("ca")
	ca := must(infos.ChipAuthentication(exampleSuite(t), eac.V2))
	chipKey := must(infos.ChipKey(ca))
	same(t, "protocol", []byte(ca.OID()), example.Bytes("oid"))
	same(t, "chip key", chipKey, example.Bytes("card_public"))

	answer, atChip, err := ca.Answer(bytes.NewReader(example.Bytes("nonce")), example.Bytes("card_private"), example.Bytes("terminal_public"))
	if err != nil {
		t.Fatal(err)
	}
	same(t, "token", must(tlv.Children(answer, 0x7C)).Value(0x82), example.Bytes("card_token"))
	sameKeys(t, atChip, example)
	sameKeys(t, must(ca.Verify(example.Bytes("terminal_private"), example.Bytes("terminal_public"), chipKey, answer)), example)
}

func TestSimulatorCertificates(t *testing.T) {
	v := cardtest.Load(t, "pca-sim-cv-certificates")
	for _, terminal := range v.List("terminals") {
		link := must(walk(namedCurve(t, v.Text("curve")), time.Time{}, v.Bytes("cvca_cert"), v.Bytes("dv_cert"), terminal.Bytes("cert")))
		same(t, terminal.Text("allows"), []byte{byte(link.Rights)}, terminal.Bytes("pca_rights"))
		same(t, "encoding", link.Certificate.Encode(), terminal.Bytes("cert"))
	}
}

func TestP320Parameters(t *testing.T) {
	want := cardtest.Load(t, "brainpool").In("curves").In("brainpoolP320r1").Bytes("explicit_parameters_der")
	same(t, "explicit parameters", must(tlv.Children(curve.P320.Params().Algorithm(), tlv.Sequence))[1].Raw, want)
}

func FuzzParse(f *testing.F) {
	ca := eac.CA{Suite: pace.Suite{Curve: curve.P320, Cipher: sm.AES256}, Version: eac.V2, KeyID: 2}
	f.Add(tlv.EncodeSet(ca.Info(), ca.KeyInfo(curve.P320.Params().G), eac.TAInfo(eac.V2), eac.PACEInfo(ca.Suite)))
	f.Add(eac.EncodeCVCAFile([]string{"NLTESTCVCA00002", "NLTESTCVCA00001"}))
	f.Add(cardtest.Hex("7C14 8108 0000000000000000 8208 0000000000000000"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if names, err := eac.ParseCVCAFile(data); err == nil && (len(names) < 1 || len(names) > 2) {
			t.Errorf("%d authorities", len(names))
		}
		g := curve.P320.Params().G
		if _, err := ca.Verify(bytes.Repeat([]byte{1}, 40), g, g, data); err == nil {
			t.Error("an answer passed without the chip's key")
		}
		infos, err := eac.ParseInfos(data)
		if err != nil {
			return
		}
		infos.OfferTA(eac.V2)
		offer, _ := infos.ChipAuthentication(ca.Suite, eac.V2)
		offer.Suite = ca.Suite
		if key, err := infos.ChipKey(offer); err == nil && curve.P320.Check(key) != nil {
			t.Error("a key off the curve passed")
		}
	})
}

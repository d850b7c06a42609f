package eidclient_test

import (
	"bytes"
	"crypto/rand"
	"encoding/pem"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
	"github.com/sluier-eid/sluier/polymorph"
)

var generatedLogins = []struct {
	file   string
	kind   pca.DocumentType
	can    pca.CAN
	wanted cvc.Rights
}{
	{"generated-login-licence", pca.Licence, "0000000000", cvc.PIP},
	{"generated-login-nik", pca.IdentityCard, "000000", cvc.PP},
}

func must[T any](value T, err error) T { return cardtest.Must(value, err) }

func generatedCard(v cardtest.Vector, kind pca.DocumentType, can pca.CAN) *card.Card {
	files, pma := v.In("files"), v.In("pma")
	batch := perso.Batch{Type: kind, ChipKey: v.In("ca").Bytes("card_private"), CardAccess: files.Bytes("ef_card_access")}
	if kind == pca.Licence {
		batch.CardSecurity = files.Bytes("ef_card_security")
	} else {
		batch.DG14, batch.SOD = files.Bytes("dg14"), files.Bytes("ef_sod")
	}
	var points [][]byte
	for _, name := range []string{"stored_b", "stored_ci", "stored_cp", "y", "z"} {
		points = append(points, tlv.Encode(tlv.OctetString, pma.Bytes(name)))
	}
	const ia5String = 0x16
	pip := tlv.Encode(tlv.Sequence, tlv.OID(cardtest.Hex("60841001876B0A010105")).Encode(), tlv.EncodeInt(1), tlv.EncodeInt(1),
		tlv.Encode(ia5String, []byte("99999999000000000001")), tlv.Encode(ia5String, []byte("00000099000000000002")),
		tlv.EncodeInt(1), tlv.EncodeInt('B'), tlv.Encode(tlv.Sequence, points...))
	random := slices.Concat(v.In("pace").Bytes("nonce", "map_card_private", "card_private"), v.In("ta").Bytes("challenge"), v.In("ca").Bytes("nonce"), pma.Bytes("r"))
	return must(card.New(perso.Description{
		Batch: batch, PIP: must(polymorph.ParsePIP(pip)), Sequence: pma.Text("sequence_number"),
		PIN: pca.PIN(v.In("pace").Bytes("password")), OwnPIN: true, CAN: can, PUK: cardtest.PUK,
		Anchors: cvc.Anchors{CVCAs: []cvc.Certificate{must(cvc.Parse(v.In("ta").Bytes("cvca_cert")))}},
	}, bytes.NewReader(random)))
}

func generatedTerminal(v cardtest.Vector, kind pca.DocumentType) *terminal.Terminal {
	var keyFiles [][]byte
	for name, keyType := range map[string]polymorph.KeyType{"y": polymorph.KeyY, "z": polymorph.KeyZ} {
		algorithm := cardtest.Hex("3014 06072A8648CE3D0201 06092B2403030208010109")
		keyFiles = append(keyFiles, pem.EncodeToMemory(&pem.Block{
			Type:    "EC PUBLIC KEY",
			Headers: map[string]string{"SchemeVersion": "1", "SchemeKeySetVersion": "1", "KeyVersion": "1", "Type": string(keyType)},
			Bytes:   tlv.Encode(tlv.Sequence, algorithm, tlv.Encode(tlv.BitString, []byte{0}, v.In("pma").Bytes(name))),
		}))
	}
	ta := v.In("ta")
	return &terminal.Terminal{
		Issuers: map[pca.DocumentType]terminal.Issuer{kind: {
			Trust: passive.Trust{Roots: [][]byte{v.In("pa").Bytes("csca_cert")}},
			Credentials: []cvc.Credential{{
				DV:       must(cvc.Parse(ta.Bytes("dv_cert"))),
				Terminal: cvc.Holder{Certificate: must(cvc.Parse(ta.Bytes("terminal_cert"))), Key: ta.Bytes("terminal_private")},
			}},
		}},
		SchemeKeys: must(polymorph.ParseSchemeKeys(keyFiles...)),
		Now:        func() time.Time { return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC) },
		Rand:       io.MultiReader(bytes.NewReader(v.In("ca").Bytes("terminal_private")), rand.Reader),
	}
}

// afterCardAccess returns the exchanges from PACE on. Before that a client is
// free in how it finds and reads EF.CardAccess.
func afterCardAccess(v cardtest.Vector) (exchanges []eidclient.Exchange) {
	for _, step := range v.List("steps") {
		if label := step.Text("step"); exchanges != nil || strings.HasPrefix(label, "PACE") {
			for _, wire := range step.List("wire") {
				exchanges = append(exchanges, eidclient.Exchange{Label: label, Command: wire.Bytes("command"), Response: wire.Bytes("response")})
			}
		}
	}
	return exchanges
}

func TestCardAnswersTheGeneratedLogins(t *testing.T) {
	for _, login := range generatedLogins {
		t.Run(login.file, func(t *testing.T) {
			v := cardtest.Load(t, login.file)
			chip := generatedCard(v, login.kind, login.can)
			for _, step := range v.List("steps") {
				for _, wire := range step.List("wire") {
					if got := must(chip.Transmit(t.Context(), wire.Bytes("command"))); !bytes.Equal(got, wire.Bytes("response")) {
						t.Fatalf("%s:\n got %X\nwant %X", step.Text("step"), got, wire.Bytes("response"))
					}
				}
			}
		})
	}
}

func TestClientAndTerminalSendTheGeneratedLogins(t *testing.T) {
	for _, login := range generatedLogins {
		t.Run(login.file, func(t *testing.T) {
			v := cardtest.Load(t, login.file)
			var trace []eidclient.Exchange
			client := eidclient.Client{
				Card:  generatedCard(v, login.kind, login.can),
				Rand:  bytes.NewReader(v.In("pace").Bytes("map_terminal_private", "terminal_private")),
				Trace: func(e eidclient.Exchange) { trace = append(trace, e) },
			}
			server := generatedTerminal(v, login.kind).Begin(login.wanted)
			cardtest.Expect(t, client.Login(t.Context(), server, "12345"), "")

			want := afterCardAccess(v)
			trace = trace[slices.IndexFunc(trace, func(e eidclient.Exchange) bool { return strings.HasPrefix(e.Label, "PACE") }):]
			if len(trace) != len(want)+1 {
				t.Fatalf("%d exchanges, want %d and one that closes the channel", len(trace), len(want))
			}
			for i, w := range want {
				// A signature is random. The card's response shows that it verified.
				signature := w.Label == "TA external authenticate" && len(trace[i].Command) == len(w.Command)
				if !signature && !bytes.Equal(trace[i].Command, w.Command) || !bytes.Equal(trace[i].Response, w.Response) {
					t.Fatalf("%s:\n got %X\nwant %X", w.Label, trace[i], w)
				}
			}
			checkReading(t, server, v.In("pma"))
		})
	}
}

// checkReading decrypts the pseudonym half: B = point + z·A.
func checkReading(t *testing.T, server *terminal.Login, pma cardtest.Vector) {
	reading, _ := server.Reading()
	pp := reading.PP
	if pp.IsZero() {
		pp = reading.PIP.PP()
	}
	points := must(tlv.Parse(must(tlv.Children(must(pp.MarshalBinary()), tlv.Sequence)).Value(tlv.Sequence)))
	mask := must(curve.P320.Mult(pma.Bytes("z_private"), points[0].Value))
	if !bytes.Equal(must(curve.P320.Add(mask, pma.Bytes("pseudonym_point"))), points[1].Value) || reading.Sequence != pma.Text("sequence_number") {
		t.Error("the reading does not hold the card's pseudonym and sequence number")
	}
}

func TestPersonalisationMakesTheGeneratedFiles(t *testing.T) {
	for _, login := range generatedLogins {
		v := cardtest.Load(t, login.file)
		random := io.MultiReader(bytes.NewReader(v.In("ca").Bytes("card_private")), rand.Reader)
		batch := must(perso.NewBatch(random, login.kind, cardtest.New(t).Signers[login.kind], 1))
		if files := v.In("files"); !bytes.Equal(batch.CardAccess, files.Bytes("ef_card_access")) ||
			login.kind == pca.IdentityCard && !bytes.Equal(batch.DG14, files.Bytes("dg14")) {
			t.Errorf("%s: EF.CardAccess is %X and DG14 is %X", login.file, batch.CardAccess, batch.DG14)
		}
	}
}

package doccheck_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/mrtd"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/perso"
)

func another(kind pca.DocumentType) mrtd.Document {
	d := cardtest.Document(kind)
	if kind == pca.Licence {
		d.Line = cardtest.Must(mrtd.NewLine(bytes.NewReader(make([]byte, 13)), d.Number))
	} else {
		d.Number = "SPECI2021"
	}
	return d
}

type world struct {
	*cardtest.Check
	t      *testing.T
	kind   pca.DocumentType
	layout mrtd.Layout
	chip   *perso.Applet
}

func (w world) foreign() perso.Applet { return cardtest.New(w.t).Describe(w.kind).Document }

func TestCheck(t *testing.T) {
	for name, c := range map[string]struct {
		arrange func(world)
		want    pca.Reason
	}{
		"the only document":      {func(world) {}, ""},
		"the second document":    {func(w world) { w.Documents = slices.Insert(w.Documents, 0, another(w.kind)) }, ""},
		"someone else's":         {func(w world) { w.Documents[0] = another(w.kind) }, pca.WrongDocument},
		"none registered":        {func(w world) { w.Documents = nil }, pca.WrongDocument},
		"a copy without the key": {func(w world) { w.chip.Key = w.foreign().Key }, pca.NotGenuine},
		"a foreign CSCA":         {func(w world) { *w.chip = w.foreign() }, pca.ForeignIssuer},
		"a copy with its own key": {func(w world) {
			own := w.foreign()
			w.chip.Key, w.chip.Files[w.layout.Key.File] = own.Key, own.Files[w.layout.Key.File]
		}, pca.BadSignature},
		"a genuine chip behind another's password": {func(w world) {
			w.Documents[0] = another(w.kind)
			w.chip.Password = w.Documents[0].Password().Secret
		}, pca.WrongDocument},
		"a genuine chip with another's data": {func(w world) {
			w.Documents[0] = another(w.kind)
			w.chip.Password, w.chip.Files[w.layout.Data.File] = w.Documents[0].Password().Secret, w.Documents[0].DataFile()
		}, pca.BadSignature},
		"a changed DG14": {func(w world) { w.chip.Files[w.layout.Security.File] = w.layout.SecurityFile() }, pca.BadSignature},
		"a hidden DG14": {func(w world) {
			w.chip.Files[w.layout.COM] = []byte{0x60, 4, 0x5C, 2, byte(w.layout.Data.Tag), 0x6F}
		}, pca.BadSignature},
		"no Active Authentication": {func(w world) {
			w.chip.Files[w.layout.COM] = []byte{0x60, 3, 0x5C, 1, byte(w.layout.Data.Tag)}
		}, pca.UnsupportedCard},
		"no EF.SOD": {func(w world) { delete(w.chip.Files, w.layout.SOD) }, pca.UnsupportedCard},
	} {
		t.Run(name, func(t *testing.T) {
			cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
				d, check := s.Describe(kind), newCheck(s, kind)
				c.arrange(world{check, t, kind, mrtd.LayoutOf(kind), &d.Document})
				cardtest.Expect(t, eidclient.Client{Card: cardtest.Card(d)}.CheckDocument(t.Context(), check), c.want)

				want := fmt.Sprintf(`{"refused":%q}`, c.want)
				if c.want == "" {
					want = fmt.Sprintf(`{"verified":{"type":%q,"number":%q}}`, kind, cardtest.Document(kind).Number)
				}
				if left := string(cardtest.Must(json.Marshal(check.Session))); left != want {
					t.Errorf("the finished session is %s, want %s", left, want)
				}
				_, err := check.Next(t.Context(), doccheck.NextRequest{Response: apdu.OK.Bytes()})
				cardtest.Expect(t, err, pca.OutOfOrder)
			})
		})
	}
}

func newCheck(s *cardtest.Scheme, kind pca.DocumentType) *cardtest.Check {
	return &cardtest.Check{Checker: s.Checker, Documents: []mrtd.Document{cardtest.Document(kind)}}
}

// record runs a check, and returns each response with the session that awaited it.
func record(t testing.TB, s *cardtest.Scheme, kind pca.DocumentType, chip eidclient.Card) (sessions []doccheck.Session, responses [][]byte) {
	check := newCheck(s, kind)
	client := eidclient.Client{Card: chip, Trace: func(e eidclient.Exchange) {
		if check.Session.Progress != nil {
			sessions, responses = append(sessions, cardtest.Stored(check.Session)), append(responses, e.Response)
		}
	}}
	cardtest.Expect(t, client.CheckDocument(t.Context(), check), "")
	return sessions, responses
}

func TestResponsesOfAnEarlierCheck(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		chip := cardtest.Card(s.Describe(kind))
		_, earlier := record(t, s, kind, chip)
		sessions, _ := record(t, s, kind, chip)
		token := slices.IndexFunc(earlier, func(r []byte) bool { return bytes.HasPrefix(r, cardtest.Hex("7C0A8608")) })
		for i := token; i < len(sessions); i++ {
			_, err := s.Checker.Next(&sessions[i], doccheck.NextRequest{Response: earlier[i]})
			cardtest.Expect(t, err, pca.Altered)
		}
	})
}

func TestBeginRefusesABadRegister(t *testing.T) {
	card := cardtest.Document(pca.IdentityCard)
	for name, documents := range map[string][]mrtd.Document{
		"mixed types": {card, cardtest.Document(pca.Licence)},
		"no dates":    {{Type: pca.IdentityCard, Number: card.Number}},
		"too many":    slices.Repeat([]mrtd.Document{card}, doccheck.MaxDocuments+1),
	} {
		if _, _, err := new(doccheck.Checker).Begin(documents); err == nil {
			t.Errorf("%s: began", name)
		}
	}
}

func FuzzNext(f *testing.F) {
	s := cardtest.New(f)
	sessions, responses := record(f, s, pca.Licence, cardtest.Card(s.Describe(pca.Licence)))
	// The last response is left out: it is the one that would rightly pass.
	for i, response := range responses[:len(responses)-1] {
		f.Add(uint(i), response)
	}
	f.Fuzz(func(t *testing.T, turn uint, response []byte) {
		session := cardtest.Stored(sessions[turn%uint(len(sessions))])
		if step, _ := s.Checker.Next(&session, doccheck.NextRequest{Response: response}); step.Done || session.Verified != nil {
			t.Fatal("the check passed without the chip")
		}
	})
}

package terminal_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

func must[T any](value T, err error) T { return cardtest.Must(value, err) }

// logIn checks that client and server agree on the outcome.
func logIn(t testing.TB, s *cardtest.Scheme, chip eidclient.Card, want pca.Reason) *replicas {
	t.Helper()
	server := newReplicas(s.Terminal)
	cardtest.Expect(t, eidclient.Client{Card: chip}.Login(t.Context(), server, cardtest.PIN), want)
	if server.session.Refused != want || server.read != (want == "") || !server.session.Ended() {
		t.Fatalf("the server recorded %q, and has a reading: %t", server.session.Refused, server.read)
	}
	return server
}

func TestLogin(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		server := logIn(t, s, cardtest.Card(cardtest.Stored(s.Describe(kind))), "")
		// The signer ends eleven years after the scheme's clock; this is the first card.
		if r := server.reading; r.Type != kind || r.Sequence != "37030112000001" || s.Holder(r.PIP) != cardtest.BSN {
			t.Errorf("read type %s and sequence number %s", r.Type, r.Sequence)
		}
		if left, want := string(must(json.Marshal(server.session))), fmt.Sprintf(`{"type":%q,"stage":"ended"}`, kind); left != want {
			t.Errorf("the ended session is %s", left)
		}
	})
}

// The terminal's own randomising is switched off here, by giving it the same
// random bytes twice, so that what differs is the card's doing.
func TestTwoReadingsShareNoPoint(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		d := s.Describe(kind)
		chip, seen := cardtest.Card(d), map[string]bool{}
		values := [][]byte{must(d.PIP.MarshalBinary())}
		for range 2 {
			s.Terminal.Rand = bytes.NewReader(bytes.Repeat([]byte{7}, 1000))
			values = append(values, must(logIn(t, s, chip, "").reading.PIP.MarshalBinary()))
		}
		for _, der := range values {
			// The last two of the five points are the scheme's public keys.
			for _, point := range must(tlv.Parse(must(tlv.Children(der, tlv.Sequence)).Value(tlv.Sequence)))[:3] {
				seen[string(point.Value)] = true
			}
		}
		if len(seen) != 9 {
			t.Errorf("the card and two readings have %d different points, want 9", len(seen))
		}
	})
}

func TestCardCatchesUpWithRenewals(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		chip, first := cardtest.Card(s.Describe(kind)), s.Terminal.Issuers[kind].Credentials[0]
		start := s.Now
		for range 9 {
			s.Now = s.Now.AddDate(1, 0, 0)
			s.Publish(must(s.CVCA.IssueCredential(rand.Reader, cvc.PIP, s.Now)))
			if err := s.Signers[kind].RenewSigner(rand.Reader, s.Now); err != nil {
				t.Fatal(err)
			}
		}
		*s.CVCA = cardtest.Stored(*s.CVCA)
		s.Publish(first, cardtest.Stored(must(s.CVCA.IssueCredential(rand.Reader, cvc.PIP, s.Now))))
		if len(s.CVCA.Links) != 3 {
			t.Fatalf("%d link certificates in nine years, want 3", len(s.CVCA.Links))
		}
		logIn(t, s, chip, "")
		logIn(t, s, chip, "")
		logIn(t, s, cardtest.Card(s.Describe(kind)), "")

		s.Now = start
		logIn(t, s, chip, pca.TerminalRefused)
	})
}

func TestRenewalDuringALogin(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		old, commands := s.Terminal.Issuers[kind].Credentials[0], 0
		logIn(t, s, cardtest.Wire{Card: cardtest.Card(s.Describe(kind)), Relay: func(command []byte, send func([]byte) []byte) []byte {
			if commands++; commands%4 == 0 {
				s.Publish(old, must(s.CVCA.IssueCredential(rand.Reader, cvc.PIP, s.Now)))
			}
			return send(command)
		}}, "")
	})
}

func TestSecretsPrintRedacted(t *testing.T) {
	s := cardtest.New(t)
	d := s.Describe(pca.Licence)
	server := logIn(t, s, cardtest.Card(d), "")
	session := server.before[len(server.before)-1]
	for _, value := range []any{
		session, session.Channel, session.Channel.Keys.Enc, server.reading, s.Terminal.Begin(cvc.PIP), s.CVCA, s.CVCA.DV, s.CVCA.DV.Key,
		s.Signers[pca.Licence], d, d.Batch, d.Document, d.PIN, d.CAN, d.PUK, d.PIN.Password(), cardtest.Document(pca.Licence), cardtest.Card(d),
	} {
		var log strings.Builder
		slog.New(slog.NewJSONHandler(&log, nil)).Info("", "v", value)
		if printed := fmt.Sprintf("%v%#v%x", value, value, value); printed != strings.Repeat("[redacted]", 3) || !strings.Contains(log.String(), `"v":"[redacted]"`) {
			t.Errorf("%T is not redacted", value)
		}
	}
}

func BenchmarkLogin(b *testing.B) {
	s := cardtest.New(b)
	for _, kind := range []pca.DocumentType{pca.Licence, pca.IdentityCard} {
		b.Run(string(kind), func(b *testing.B) {
			client := eidclient.Client{Card: cardtest.Card(s.Describe(kind))}
			for b.Loop() {
				cardtest.Expect(b, client.Login(b.Context(), s.Terminal.Begin(cvc.PIP), cardtest.PIN), "")
			}
		})
	}
}

// FuzzCalls sends arbitrary bytes in every field, at every stage of a real login.
func FuzzCalls(f *testing.F) {
	s := cardtest.New(f)
	var sessions []terminal.Session
	for _, kind := range []pca.DocumentType{pca.Licence, pca.IdentityCard} {
		d := s.Describe(kind)
		sessions = append(sessions, logIn(f, s, cardtest.Card(d), "").before...)
		f.Add(d.Batch.CardAccess, make([]byte, 40))
		f.Add(append(d.Batch.CardSecurity, d.Batch.SOD...), d.Batch.DG14)
	}
	f.Fuzz(func(t *testing.T, a, b []byte) {
		ctx, responses := t.Context(), terminal.Responses{Responses: [][]byte{a, b, a}}
		for _, session := range sessions {
			at := func() *terminal.Login { return s.Terminal.Resume(session) }
			_, _ = at().Info(ctx, terminal.InfoRequest{CardAccess: a, ChipID: b, Authorities: []string{s.CVCA.CVCA.Certificate.Name}})
			_, _ = at().Signature(ctx, terminal.SignatureRequest{Challenge: a})
			_, _ = at().PrepareEAC(ctx, terminal.PrepareEACRequest{SOD: a, DG14: b, CVCA: b, ChipID: b})
			_, secure := at().SecureCommands(ctx, terminal.SecureCommandsRequest{CardSecurity: a, ChipAnswer: b})
			_, prepare := at().PreparePCA(ctx, responses)
			if secure == nil || prepare == nil || at().Data(ctx, responses) == nil {
				t.Fatal("a call passed without the chip")
			}
		}
	})
}

package eid_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/apdu"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/passive"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

// isRetrieval recognises the protected command that the PIP is the answer to.
func isRetrieval(command, response []byte) bool {
	return command[0] == 0x0C && command[1] == byte(apdu.GeneralAuthenticate) && len(response) > 180
}

func TestRefusedCards(t *testing.T) {
	for name, c := range map[string]struct {
		card   func(*server) eidclient.Card
		reason pca.Reason
	}{
		"the initial PIN": {func(s *server) eidclient.Card {
			d := s.Describe(s.kind)
			d.OwnPIN = false
			return cardtest.Card(d)
		}, pca.NotActivated},
		"a copy without the chip key": {func(s *server) eidclient.Card {
			d := s.Describe(s.kind)
			d.Batch.ChipKey = s.Describe(s.kind).Batch.ChipKey
			return cardtest.Card(d)
		}, pca.NotGenuine},
		"a foreign CSCA": {func(s *server) eidclient.Card {
			s.Signers[s.kind] = cardtest.Must(passive.NewHierarchy(rand.Reader, "Elsewhere", s.Now))
			return s.card()
		}, pca.ForeignIssuer},
		"a terminal without the right": {func(s *server) eidclient.Card {
			s.Publish(cardtest.Must(s.CVCA.IssueCredential(rand.Reader, cvc.PP, s.Now)))
			return s.card()
		}, pca.NoRight},
		"a terminal under another CVCA": {func(s *server) eidclient.Card {
			other := cardtest.Must(cvc.NewHierarchy(rand.Reader, "NLTEST", s.Now))
			s.Publish(cardtest.Must(other.IssueCredential(rand.Reader, cvc.PIP, s.Now)))
			return s.card()
		}, pca.TerminalRefused},
		"an altered answer": {func(s *server) eidclient.Card {
			return cardtest.Wire{Card: cardtest.Card(s.Describe(s.kind)), Relay: func(command []byte, send func([]byte) []byte) []byte {
				response := send(command)
				if isRetrieval(command, response) {
					response[20] ^= 1
				}
				return response
			}}
		}, pca.Altered},
		"a replayed answer": {func(s *server) eidclient.Card {
			var first []byte
			wire := cardtest.Wire{Card: cardtest.Card(s.Describe(s.kind)), Relay: func(command []byte, send func([]byte) []byte) []byte {
				response := send(command)
				if !isRetrieval(command, response) {
					return response
				}
				if first == nil {
					first = response
				}
				return first
			}}
			cardtest.Must(s.begin().ReadCard(wire, cardtest.PIN))
			return wire
		}, pca.Altered},
	} {
		t.Run(name, func(t *testing.T) {
			eachCard(t, func(_ *testing.T, s *server) {
				chip, v := c.card(s), s.begin()
				_, err := v.ReadCard(chip, cardtest.PIN)
				s.expectRefusal(v, err, c.reason)
			})
		})
	}
}

func TestWrongPINUntilBlocked(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		d := s.Describe(s.kind)
		chip, v := cardtest.Card(d), s.begin()
		for _, reason := range []pca.Reason{pca.WrongPIN, pca.WrongPIN, pca.WrongPIN, pca.PINSuspended} {
			_, err := v.ReadCard(chip, "00000")
			s.expectRefusal(v, err, reason)
		}
		last := eidclient.Client{Card: chip}.ResumePIN(t.Context(), d.CAN, "00000")
		s.expectRefusal(v, s.dial(v).Report(t.Context(), last), pca.PINBlocked)
		_, err := v.ReadCard(chip, cardtest.PIN)
		s.expectRefusal(v, err, pca.PINBlocked)
		if s.suspicions != 6 {
			t.Errorf("the fraud log heard of %d tries", s.suspicions)
		}
	})
}

func TestStepsOutOfOrder(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		ctx, v := t.Context(), s.begin()
		client := s.dial(v)
		s.expectRefusal(v, client.Data(ctx, terminal.Responses{}), pca.OutOfOrder)

		cardtest.Must(client.Start(ctx, terminal.StartRequest{Type: s.kind}))
		_, err := client.Signature(ctx, terminal.SignatureRequest{Challenge: make([]byte, 8)})
		s.expectRefusal(v, err, pca.OutOfOrder)

		// Someone who knows the link cannot join another's attempt.
		cardtest.Must(client.Start(ctx, terminal.StartRequest{Type: pca.Licence}))
		_, err = s.dial(v).Info(ctx, terminal.InfoRequest{})
		s.expectRefusal(v, err, pca.OutOfOrder)
	})
}

func TestUnreadableCalls(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		v := s.begin()
		for _, body := range [][]byte{nil, []byte(`{"type":1}`), []byte(`{"type":"` + strings.Repeat("x", terminal.MaxMessage) + `"}`)} {
			response, err := http.Post(v.Text("link")+"/start", "application/json", bytes.NewReader(body))
			if err != nil {
				t.Fatal(err)
			}
			response.Body.Close()
			if response.StatusCode != http.StatusUnprocessableEntity || s.lastEvent().Reason != string(pca.BadMessage) {
				t.Errorf("%.20q: status %d, audited as %q", body, response.StatusCode, s.lastEvent().Reason)
			}
		}
	})
}

func TestNoReceiptWithoutAuditRecord(t *testing.T) {
	eachCard(t, func(t *testing.T, s *server) {
		s.audit.Fail(errors.New("the disk is full"))
		_, err := s.begin().ReadCard(s.card(), cardtest.PIN)
		cardtest.Expect(t, err, pca.ServerFault)
	})
}

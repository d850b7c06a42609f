package eidclient_test

import (
	"context"
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/device/card"
	"github.com/sluier-eid/sluier/internal/device/card/cardtest"
	"github.com/sluier-eid/sluier/internal/device/eidclient"
	"github.com/sluier-eid/sluier/internal/protocol/cvc"
	"github.com/sluier-eid/sluier/internal/protocol/doccheck"
	"github.com/sluier-eid/sluier/internal/protocol/pace"
	"github.com/sluier-eid/sluier/internal/protocol/pca"
	"github.com/sluier-eid/sluier/internal/protocol/terminal"
)

// strayServer adds a command to the last batch of a login.
type strayServer struct {
	*terminal.Login
	extra []byte
}

func (s strayServer) SecureCommands(ctx context.Context, r terminal.SecureCommandsRequest) (terminal.Commands, error) {
	batch, err := s.Login.SecureCommands(ctx, r)
	return terminal.Commands{Commands: append(batch.Commands, s.extra)}, err
}

func (s strayServer) PreparePCA(ctx context.Context, r terminal.Responses) (terminal.Commands, error) {
	batch, err := s.Login.PreparePCA(ctx, r)
	return terminal.Commands{Commands: append(batch.Commands, s.extra)}, err
}

// script is a document check that sends its commands round and round.
type script struct{ commands [][]byte }

func (s *script) Begin(ctx context.Context, _ doccheck.BeginRequest) (doccheck.Step, error) {
	return s.Next(ctx, doccheck.NextRequest{})
}

func (s *script) Next(context.Context, doccheck.NextRequest) (doccheck.Step, error) {
	s.commands = append(s.commands[1:], s.commands[0])
	return doccheck.Step{Command: s.commands[len(s.commands)-1]}, nil
}

func TestLoginRelaysOnlyWhatBelongs(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		client := eidclient.Client{Card: cardtest.Card(s.Describe(kind))}
		for _, header := range []string{"0C2C0203", "0C240100", "0C200003", "0C22C1A4", "0CB00000", "00860000", "0C"} {
			server := strayServer{s.Terminal.Begin(cvc.PIP), cardtest.Hex(header)}
			cardtest.Expect(t, client.Login(t.Context(), server, pin), pca.UnsafeCommand)
			if server.Session.Refused != pca.UnsafeCommand {
				t.Errorf("the server recorded %q", server.Session.Refused)
			}
		}
	})
}

func TestDocumentCheckRelaysOnlyWhatBelongs(t *testing.T) {
	client := eidclient.Client{Card: cardtest.Card(cardtest.New(t).Describe(pca.IdentityCard))}
	mrz := must(pca.Suite.SetAT(pace.MRZ).Encode())
	for name, c := range map[string]struct {
		commands [][]byte
		reason   pca.Reason
	}{
		"PACE with the PIN":       {[][]byte{must(pca.Suite.SetAT(pace.PIN).Encode())}, pca.UnsafeCommand},
		"PACE out of sight":       {[][]byte{mrz, cardtest.Hex("0C22C1A4 02 8E00")}, pca.UnsafeCommand},
		"PACE with no password":   {[][]byte{cardtest.Hex("10860000 02 7C00 00")}, pca.UnsafeCommand},
		"VERIFY":                  {[][]byte{mrz, cardtest.Hex("0C200003")}, pca.UnsafeCommand},
		"no command":              {[][]byte{nil}, pca.UnsafeCommand},
		"a check that never ends": {[][]byte{cardtest.Hex("00A4000C")}, pca.BadMessage},
	} {
		t.Run(name, func(t *testing.T) {
			cardtest.Expect(t, client.CheckDocument(t.Context(), &script{c.commands}), c.reason)
		})
	}
}

type otherATR struct{ *card.Card }

func (otherATR) ATR() []byte { return cardtest.Hex("3B80800101") }

type bankCard struct{ otherATR }

func (bankCard) Transmit(context.Context, []byte) ([]byte, error) { return cardtest.Hex("6A82"), nil }

type pulledCard struct{ *card.Card }

func (pulledCard) Transmit(context.Context, []byte) ([]byte, error) { return nil, errors.New("gone") }

func TestFindingTheCard(t *testing.T) {
	cardtest.Each(t, func(t *testing.T, s *cardtest.Scheme, kind pca.DocumentType) {
		chip := cardtest.Card(s.Describe(kind))
		for reason, c := range map[pca.Reason]eidclient.Card{"": otherATR{chip}, pca.UnsupportedCard: bankCard{}, pca.CardLost: pulledCard{chip}} {
			server := s.Terminal.Begin(cvc.PIP)
			cardtest.Expect(t, eidclient.Client{Card: c}.Login(t.Context(), server, pin), reason)
			if server.Session.Refused != reason {
				t.Errorf("the server recorded %q, want %q", server.Session.Refused, reason)
			}
		}
	})
}

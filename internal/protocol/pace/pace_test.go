package pace

import (
	"bytes"
	"crypto/rand"
	"errors"
	"testing"

	"github.com/sluier-eid/sluier/internal/protocol/curve"
	"github.com/sluier-eid/sluier/internal/protocol/sm"
	"github.com/sluier-eid/sluier/internal/protocol/tlv"
)

// The standards' examples are run in package eac, where their curves are.

var (
	suite    = Suite{Curve: curve.P320, Cipher: sm.AES256}
	password = Password{Kind: PIN, Secret: []byte("12345")}
)

// runTo returns both sides just as the reader has sent this round.
func runTo(t testing.TB, round Round, guess Password) (*Initiator, *Responder, []byte) {
	reader, command := Initiate(suite, guess)
	chip := Respond(suite, password)
	for reader.Round < round {
		answer, err := chip.Next(rand.Reader, command.Data)
		if err == nil {
			command, err = reader.Next(suite, rand.Reader, answer)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return reader, chip, command.Data
}

func TestAWrongPasswordShowsAtTheTokenAndOnlyOnce(t *testing.T) {
	_, chip, token := runTo(t, TokenRound, Password{Kind: PIN, Secret: []byte("12346")})
	if answer, _, err := chip.Finish(token); !errors.Is(err, ErrToken) || answer != nil {
		t.Errorf("answered %X, %v", answer, err)
	}
	if _, _, err := chip.Finish(token); !errors.Is(err, errOrder) {
		t.Errorf("a second token: %v", err)
	}
}

func TestEchoesAreRefused(t *testing.T) {
	reader, _, _ := runTo(t, KeyRound, password)
	if _, err := reader.Next(suite, rand.Reader, dynamic(tagChipKey, reader.Public)); err == nil {
		t.Error("the reader accepted its own key")
	}
	reader, _, _ = runTo(t, TokenRound, password)
	if _, err := reader.Finish(suite, dynamic(tagChipToken, reader.token(suite))); !errors.Is(err, ErrToken) {
		t.Errorf("its own token: %v", err)
	}
}

func TestPointsOffTheCurveEndTheRun(t *testing.T) {
	for _, round := range []Round{MappingRound, KeyRound} {
		_, chip, data := runTo(t, round, password)
		bad := bytes.Clone(data)
		bad[len(bad)-1] ^= 1
		for _, message := range [][]byte{bad, data} {
			if _, err := chip.Next(rand.Reader, message); err == nil {
				t.Errorf("round %d went on", round)
			}
		}
	}
}

func FuzzMessages(f *testing.F) {
	var readers []Initiator
	var chips []Responder
	for round := NonceRound; round <= TokenRound; round++ {
		reader, chip, _ := runTo(f, round, password)
		readers, chips = append(readers, *reader), append(chips, *chip)
	}
	for tag := tagNonce; tag <= tagChipToken; tag++ {
		f.Add(dynamic(tag, curve.P320.Params().G))
	}
	f.Add(tlv.Encode(tagDynamic))
	f.Fuzz(func(t *testing.T, data []byte) {
		for i, reader := range readers {
			chip := chips[i]
			reader.Private, chip.state.Private = bytes.Clone(reader.Private), bytes.Clone(chip.state.Private)
			if reader.Round != TokenRound {
				_, _ = reader.Next(suite, rand.Reader, data)
				_, _ = chip.Next(rand.Reader, data)
			}
			_, atReader := reader.Finish(suite, data)
			if _, _, atChip := chip.Finish(data); atReader == nil || atChip == nil {
				t.Fatal("a run ended well without the password")
			}
		}
	})
}
